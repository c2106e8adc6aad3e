import { randomUUID } from 'node:crypto';
import { closeSync, ftruncateSync, openSync, unlinkSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isSystemError, OpenError } from '../../common/errors.js';
import { isWindows } from '../../common/host.js';
import { LIMITS } from '../../common/limits.js';
import { markSparse } from '../../common/windows-files.js';
import { CutHeadersError, DumpFile } from '../dump-file.js';
import { SIGNATURE_LENGTH } from '../file-kinds.js';
import { readContents } from '../formats.js';
import { unpackedChunks } from './decoders.js';
import type { PackedFile } from './packed-file.js';

const ZERO_BLOCK = Buffer.alloc(32 * 1024);

/** Returns a read-only descriptor of the unpacked dump, which has no name on disk. */
export async function unpack(file: PackedFile): Promise<number> {
  try {
    return await storeSparsely(file.path, unpackedChunks(file));
  } catch (error) {
    throw isSystemError(error) ? explain(file.path, error) : error;
  }
}

async function storeSparsely(path: string, chunks: AsyncIterable<Buffer>): Promise<number> {
  const { writer, reader } = openNamelessFile();
  try {
    let size = 0;
    let allowedSize = SIGNATURE_LENGTH;
    for await (const chunk of chunks) {
      writeSkippingZeros(writer, chunk, size);
      size += chunk.length;
      if (size <= allowedSize) continue;
      ftruncateSync(writer, size);
      allowedSize = allowedSizeOf(new DumpFile(path, reader, size));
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

/**
 * How far to unpack, by the headers in the part that is there. So what is no dump, or a bomb behind a dump's headers,
 * is refused early. The ratio would not do: a real core may be hundreds of gigabytes of zeros.
 */
function allowedSizeOf(part: DumpFile): number {
  try {
    readContents(part);
  } catch (error) {
    if (!(error instanceof CutHeadersError)) throw error;
  }
  const { path, size, expectedSize } = part;
  if (expectedSize > LIMITS.unpackedBytes)
    throw new OpenError(`${path} would unpack to more than the limit of ${LIMITS.unpackedBytes / 2 ** 40} TB`);
  if (size > expectedSize + LIMITS.surplusBytes)
    throw new OpenError(`${path} unpacks to far more than the ${expectedSize} bytes that the dump in it should have`);
  return expectedSize + LIMITS.surplusBytes;
}

/** The name goes at once, so the space comes back however the process ends. */
function openNamelessFile(): { writer: number; reader: number } {
  const path = join(tmpdir(), `sos-${randomUUID()}`);
  const writer = openSync(path, 'wx', 0o600);
  try {
    markSparse(writer);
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

function explain(path: string, error: NodeJS.ErrnoException): OpenError {
  const cause = error.code === 'ENOSPC' || error.code === 'EDQUOT' ? 'the disk is full' : error.message;
  const variable = isWindows ? 'TEMP' : 'TMPDIR';
  return new OpenError(
    `cannot unpack ${path} into ${tmpdir()}: ${cause}. Set ${variable} to a folder with room for it`,
  );
}
