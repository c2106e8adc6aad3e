// A ReadyToRun image's record of which arguments of a call through an import cell are references.
import type { Address } from '../../common/hex.js';
import type { Memory } from '../../minidump/memory.js';
import { damagedGcInfo } from './bit-reader.js';

const MORE = 0x80;
const BITS_PER_BYTE = 7;
const LONGEST_MAP = 4096;
const LOOKUP_STRIDE = 1024;
const Token = { reference: 1, interior: 2, extended: 3 };
const CONTEXT_EXTENSIONS = [1, 3];
const SHORTEST_LONG_SKIP = 4;

export interface MappedArgument {
  /** In pointers, from the first argument register that a transition block saves. */
  readonly position: number;
  /** A `context` is the hidden argument that tells shared generic code its type or method. */
  readonly kind: 'reference' | 'interior' | 'context';
}

/** The map of one cell. An import section's maps lie end to end, after a table that points at every 1,024th. */
export function findRefMap(memory: Pick<Memory, 'u8' | 'u32'>, maps: Address, cell: number): Address {
  let map = maps + memory.u32(maps + Math.floor(cell / LOOKUP_STRIDE) * Uint32Array.BYTES_PER_ELEMENT);
  for (let left = cell % LOOKUP_STRIDE; left > 0; left--) map += mapBytes(memory, map).length;
  return map;
}

export function readRefMap(memory: Pick<Memory, 'u8'>, map: Address): MappedArgument[] {
  return decode(memory, map, false).mapped;
}

/** On x86 a map starts with the number of words that the callee pops. */
export function readX86RefMap(memory: Pick<Memory, 'u8'>, map: Address): ReturnType<typeof decode> {
  return decode(memory, map, true);
}

function decode(
  memory: Pick<Memory, 'u8'>,
  map: Address,
  hasPops: boolean,
): { mapped: MappedArgument[]; poppedWords: number } {
  // The map has no length in bits: it ends after its last bit that is set.
  let rest = mapBytes(memory, map).reduceRight(
    (bits, byte) => (bits << BigInt(BITS_PER_BYTE)) | BigInt(byte & ~MORE),
    0n,
  );
  const take = (count: number): number => {
    const value = Number(BigInt.asUintN(count, rest));
    rest >>= BigInt(count);
    return value;
  };
  const takeNumber = (): number => {
    let [value, scale] = [0, 1];
    do [value, scale] = [value + take(3) * scale, scale * 8];
    while (take(1));
    return value;
  };

  const fewPops = hasPops ? take(2) : 0;
  const poppedWords = fewPops + (fewPops === Token.extended ? takeNumber() : 0);
  const found: MappedArgument[] = [];
  for (let position = 0; rest !== 0n;) {
    const token = take(2);
    if (token === Token.reference || token === Token.interior) {
      found.push({ position, kind: token === Token.interior ? 'interior' : 'reference' });
    }
    // An even number is a run of other arguments; an odd one names a hidden argument, which is no reference.
    const extension = token === Token.extended ? takeNumber() : -1;
    if (CONTEXT_EXTENSIONS.includes(extension)) found.push({ position, kind: 'context' });
    position += extension % 2 === 0 ? extension / 2 + SHORTEST_LONG_SKIP : 1;
  }
  return { mapped: found, poppedWords };
}

function mapBytes(memory: Pick<Memory, 'u8'>, map: Address): number[] {
  const bytes: number[] = [];
  do if (bytes.push(memory.u8(map + bytes.length)) > LONGEST_MAP) throw damagedGcInfo();
  while (bytes[bytes.length - 1] & MORE);
  return bytes;
}
