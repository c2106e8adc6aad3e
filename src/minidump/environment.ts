import { readWord } from '../common/bytes.js';
import { extentAt } from '../common/extents.js';
import type { Address } from '../common/hex.js';
import type { Dump } from './dump.js';

const LARGEST_ENVIRONMENT = 1 << 20;
/** TEB.ProcessEnvironmentBlock, PEB.ProcessParameters and RTL_USER_PROCESS_PARAMETERS.Environment, in 64-bit Windows. */
const PATH_TO_ENVIRONMENT = [0x60, 0x20, 0x80];

/** The value of the first of these variables that the process was started with, if the dump holds its environment. */
export function startVariable(dump: Dump, names: readonly string[]): string | undefined {
  const isWindows = dump.os === 'windows';
  const text = isWindows ? windowsEnvironment(dump) : topOfFirstStack(dump);
  return names
    .map((name) => new RegExp(`\0${name}=([^\0]*)`, isWindows ? 'i' : '').exec(`\0${text}`)?.[1])
    .find((value) => value !== undefined);
}

/** Linux puts the variables above the first thread's frames, and after them only the program's path. */
function topOfFirstStack(dump: Dump): string {
  const first = dump.threads.find(({ osId }) => osId === dump.processId);
  const range = first && extentAt(dump.ranges, first.stackPointer);
  if (!range) return '';
  const start = Math.max(first.stackPointer, range.end - LARGEST_ENVIRONMENT);
  return readUpTo(dump, start, range.end - start).toString('latin1');
}

function windowsEnvironment(dump: Dump): string {
  const block = PATH_TO_ENVIRONMENT.reduce(
    (address, offset) => {
      const word = address ? readUpTo(dump, address + offset, 8) : undefined;
      return word?.length === 8 ? readWord(word, 0, 8) : 0;
    },
    dump.threads.at(0)?.teb ?? 0,
  );
  return readUpTo(dump, block, LARGEST_ENVIRONMENT).toString('utf16le').split('\0\0', 1)[0];
}

function readUpTo({ memory }: Dump, address: Address, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  return bytes.subarray(0, memory.read(address, bytes));
}
