import { closeSync, copyFileSync, mkdtempSync, openSync, rmSync, statSync, truncateSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { openDumpFile } from '../../src/minidump/open.js';

/** A folder that goes when the running test ends. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'sos-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A copy of a file, cut to the length that is worked out from its size. */
export function cutCopy(whole: string, length: (size: number) => number): string {
  const cut = join(scratchFolder(), 'cut');
  copyFileSync(whole, cut);
  truncateSync(cut, Math.floor(length(statSync(cut).size)));
  return cut;
}

/** A copy of a dump with some of its memory overwritten; a number is written as a pointer. */
export async function patchedDump(
  original: string,
  patches: [address: number, value: number | Uint8Array][],
): Promise<string> {
  const path = join(scratchFolder(), 'patched.core');
  copyFileSync(original, path);
  const dump = await openDumpFile(original);
  const file = openSync(path, 'r+');
  for (const [address, value] of patches) {
    const range = dump.ranges.find(({ start, end }) => start <= address && address < end)!;
    const bytes = typeof value === 'number' ? new Uint8Array(BigUint64Array.of(BigInt(value)).buffer) : value;
    writeSync(file, bytes, 0, bytes.length, range.fileOffset + address - range.start);
  }
  closeSync(file);
  dump.close();
  return path;
}
