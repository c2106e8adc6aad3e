// Each decoder ends quietly where its input is cut short, so that the dump opens as a truncated one.
import { pipeline, Readable } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';
import type { ZSTDDecoder } from 'zstddec/stream';
import type { Packing } from '../file-kinds.js';
import { isRefusal, type PackedFile } from './packed-file.js';

const UNPACKED_CHUNK = 1024 * 1024;
/** zstddec answers damage not with an error, but with empty blocks for ever. */
const MOST_EMPTY_BLOCKS = 1000;

type Decoder = (file: PackedFile) => Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

const LOADERS: Record<Packing, () => Decoder | Promise<Decoder>> = {
  gzip: () => gzip,
  async zstd() {
    const decoder = new (await import('zstddec/stream')).ZSTDDecoder();
    await decoder.init();
    return (file) => zstd(file, decoder);
  },
  async xz() {
    const { XzReadableStream } = (await import('xz-decompress')).default;
    return (file) => xz(file, (packed) => new XzReadableStream(packed));
  },
  lz4: async () => (await import('./lz4.js')).loadLz4(),
  zip: async () => (await import('./zip.js')).dumpInZip,
};

export async function* unpackedChunks(file: PackedFile): AsyncGenerator<Buffer> {
  // Loading comes first, so that no failure of it is taken for damage in the file.
  const decode = await LOADERS[file.packing]();
  try {
    for await (const { buffer, byteOffset, length } of decode(file)) {
      yield Buffer.from(buffer, byteOffset, length);
    }
  } catch (error) {
    throw isRefusal(error) ? file.damaged(error.message) : error;
  }
}

function gzip(file: PackedFile): AsyncIterable<Buffer> {
  const gunzip = createGunzip({ chunkSize: UNPACKED_CHUNK, finishFlush: constants.Z_SYNC_FLUSH });
  // The pipeline's errors surface in the iteration over its last stream.
  return pipeline(Readable.from(file.chunks(), { objectMode: false }), gunzip, () => undefined);
}

function* zstd(file: PackedFile, decoder: ZSTDDecoder): Generator<Uint8Array> {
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
      input.emptyBlocks = block.length > 0 ? 0 : input.emptyBlocks + 1;
      if (block.length > 0) yield block;
      else if (input.emptyBlocks > MOST_EMPTY_BLOCKS)
        throw file.damaged('its data or checksum is wrong, or it needs a window of more than 128 MB');
    }
  } catch (error) {
    if (!(input.hasEnded && isRefusal(error))) throw error;
  }
}

async function* xz(
  file: PackedFile,
  decode: (packed: ReadableStream<Uint8Array>) => AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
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
    yield* decode(packed);
  } catch (error) {
    if (!(input.hasEnded && isRefusal(error))) throw error;
  }
}
