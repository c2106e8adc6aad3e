// Each decoder ends quietly where its input is cut short, so that the dump opens as a truncated one.
import { pipeline, Readable } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';
import { SosError } from '../../common/errors.js';
import type { Packing } from '../file-kinds.js';
import type { PackedFile } from './packed-file.js';

const UNPACKED_CHUNK = 1024 * 1024;
/** zstddec answers damage not with an error, but with empty blocks for ever. */
const MOST_EMPTY_BLOCKS = 1000;

const DECODERS: Record<Packing, (file: PackedFile) => AsyncIterable<Uint8Array>> = { gzip, zstd, xz, zip };

export async function* unpackedChunks(file: PackedFile): AsyncGenerator<Buffer> {
  try {
    for await (const { buffer, byteOffset, length } of DECODERS[file.packing](file)) {
      yield Buffer.from(buffer, byteOffset, length);
    }
  } catch (error) {
    throw error instanceof SosError ? error : file.damaged((error as Error).message);
  }
}

function gzip(file: PackedFile): AsyncIterable<Buffer> {
  const gunzip = createGunzip({ chunkSize: UNPACKED_CHUNK, finishFlush: constants.Z_SYNC_FLUSH });
  // The pipeline's errors surface in the iteration over its last stream.
  return pipeline(Readable.from(file.chunks(), { objectMode: false }), gunzip, () => undefined);
}

async function* zstd(file: PackedFile): AsyncGenerator<Uint8Array> {
  const decoder = new (await import('zstddec/stream')).ZSTDDecoder();
  await decoder.init();
  const input = { hasEnded: false, emptyBlocks: 0 };
  function* packed(): Generator<Buffer> {
    for (const chunk of file.chunks()) {
      input.emptyBlocks = 0;
      yield chunk;
    }
    input.hasEnded = true;
  }
  try {
    for (const block of decoder.decodeStreaming(packed())) {
      if (block.length > 0) yield block;
      else if (++input.emptyBlocks > MOST_EMPTY_BLOCKS)
        throw file.damaged('its data or checksum is wrong, or it needs a window of more than 128 MB');
    }
  } catch (error) {
    if (!input.hasEnded) throw error;
  }
}

async function* xz(file: PackedFile): AsyncGenerator<Uint8Array> {
  const { XzReadableStream } = (await import('xz-decompress')).default;
  const chunks = file.chunks();
  const input = { hasEnded: false };
  const packed = new ReadableStream<Uint8Array>(
    {
      pull(controller) {
        const next = chunks.next();
        input.hasEnded = next.done === true;
        if (next.done) controller.close();
        else controller.enqueue(next.value);
      },
    },
    { highWaterMark: 0 },
  );
  try {
    yield* new XzReadableStream(packed);
  } catch (error) {
    if (!input.hasEnded) throw error;
  }
}

async function* zip(file: PackedFile): AsyncGenerator<Uint8Array> {
  yield* (await import('./zip.js')).dumpInZip(file);
}
