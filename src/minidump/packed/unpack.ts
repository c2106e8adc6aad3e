import { randomUUID } from 'node:crypto';
import { closeSync, ftruncateSync, openSync, unlinkSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { OpenError, SosError } from '../../common/errors.js';
import { dumpFormat, SIGNATURE_LENGTH } from '../file-kinds.js';
import { unpackedChunks } from './decoders.js';
import type { PackedFile } from './packed-file.js';

const ZERO_BLOCK = Buffer.alloc(32 * 1024);
const LARGEST_UNPACKED_SIZE = 2 ** 40;

/** Returns a read-only descriptor of the unpacked dump, which has no name on disk. */
export async function unpack(file: PackedFile): Promise<number> {
  try {
    return await storeSparsely(file.path, unpackedChunks(file));
  } catch (error) {
    throw explain(file.path, error as NodeJS.ErrnoException);
  }
}

async function storeSparsely(path: string, chunks: AsyncIterable<Buffer>): Promise<number> {
  const { writer, reader } = openNamelessFile();
  try {
    let size = 0;
    for await (const chunk of chunks) {
      // What is no dump is refused before the rest of it is unpacked.
      if (size === 0 && chunk.length >= SIGNATURE_LENGTH) dumpFormat(path, chunk.subarray(0, SIGNATURE_LENGTH));
      writeSkippingZeros(writer, chunk, size);
      size += chunk.length;
      if (size > LARGEST_UNPACKED_SIZE) throw new OpenError(`${path} unpacks to more than the limit of 1 TB`);
    }
    ftruncateSync(writer, size);
    return reader;
  } catch (error) {
    closeSync(reader);
    throw error;
  } finally {
    closeSync(writer);
  }
}

/** The name goes at once, so the space comes back however the process ends. */
function openNamelessFile(): { writer: number; reader: number } {
  const path = join(tmpdir(), `sos-${randomUUID()}`);
  const writer = openSync(path, 'wx', 0o600);
  try {
    return { writer, reader: openSync(path, 'r') };
  } catch (error) {
    closeSync(writer);
    throw error;
  } finally {
    unlinkSync(path);
  }
}

function writeSkippingZeros(descriptor: number, chunk: Buffer, position: number): void {
  for (let start = 0; start < chunk.length; start += ZERO_BLOCK.length) {
    const end = Math.min(start + ZERO_BLOCK.length, chunk.length);
    if (chunk.compare(ZERO_BLOCK, 0, end - start, start, end) === 0) continue;
    for (let at = start; at < end;) at += writeSync(descriptor, chunk, at, end - at, position + at);
  }
}

function explain(path: string, error: NodeJS.ErrnoException): SosError {
  if (error instanceof SosError) return error;
  const cause = error.code === 'ENOSPC' || error.code === 'EDQUOT' ? 'the disk is full' : error.message;
  return new OpenError(`cannot unpack ${path} into ${tmpdir()}: ${cause}. Set TMPDIR to a folder with room for it`);
}
