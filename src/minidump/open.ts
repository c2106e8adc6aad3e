import { closeSync, constants, fstatSync, openSync, statSync } from 'node:fs';
import { ClosedError, OpenError } from '../common/errors.js';
import { DumpFile } from './dump-file.js';
import type { Dump } from './dump.js';
import { packingOf } from './file-kinds.js';
import { firstBytes, readContents } from './formats.js';
import { PackedFile } from './packed/packed-file.js';
import { normalizeRanges, rangeMemory, rangesPast } from './range-memory.js';

export interface OpenOptions {
  /** Called while a packed dump is unpacked, with bytes of the packed file. */
  onProgress?(done: number, total: number): void;
}

/** Opens a Windows minidump or an ELF core, plain or packed. Throws an OpenError that says why it cannot. */
export async function openDumpFile(path: string, options: OpenOptions = {}): Promise<Dump> {
  let descriptor = openRegularFile(path);
  try {
    const packing = packingOf(firstBytes(descriptor));
    if (packing) {
      const { unpack } = await import('./packed/unpack.js');
      const packed = descriptor;
      const { size } = fstatSync(packed);
      descriptor = await unpack(
        new PackedFile(path, packing, packed, size, (done) => options.onProgress?.(done, size)),
      );
      closeSync(packed);
    }
    return readDump(path, descriptor);
  } catch (error) {
    closeSync(descriptor);
    throw error;
  }
}

function readDump(path: string, descriptor: number): Dump {
  const file = new DumpFile(path, descriptor, fstatSync(descriptor).size);
  const { listedRanges, ...contents } = readContents(file);
  const ranges = normalizeRanges(listedRanges, file.size);
  const memory = rangeMemory(descriptor, ranges);
  // Once the file is closed, the descriptor's number may belong to another file.
  let isClosed = false;
  const ifOpen = <T>(value: T): T => {
    if (isClosed) throw new ClosedError(path);
    return value;
  };
  return {
    ...contents,
    path,
    ranges,
    memory: { read: (address, target) => ifOpen(memory).read(address, target) },
    get fileDescriptor() {
      return ifOpen(descriptor);
    },
    truncation: file.expectedSize > file.size ? { expectedSize: file.expectedSize, actualSize: file.size } : undefined,
    lostRanges: rangesPast(listedRanges, file.size),
    close() {
      if (!isClosed) closeSync(descriptor);
      isClosed = true;
    },
  };
}

function openRegularFile(path: string): number {
  try {
    const stats = statSync(path);
    if (stats.isFile()) return openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    if (stats.isDirectory()) throw new OpenError(`${path} is a folder, not a dump`);
    const kind = stats.isFIFO() ? 'a pipe' : stats.isSocket() ? 'a socket' : 'a device';
    throw new OpenError(`${path} is ${kind}; save the dump to a file first`);
  } catch (error) {
    if (error instanceof OpenError) throw error;
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT' || code === 'ENOTDIR') throw new OpenError(`${path} does not exist`);
    if (code === 'EACCES' || code === 'EPERM') throw new OpenError(`no permission to read ${path}`);
    throw new OpenError(`cannot open ${path}: ${message}`);
  }
}
