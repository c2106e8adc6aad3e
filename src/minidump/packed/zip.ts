import { Readable } from 'node:stream';
import zlib from 'node:zlib';
import yauzl from 'yauzl';
import { NotADumpError, OpenError } from '../../common/errors.js';
import { isDump } from '../file-kinds.js';
import type { PackedFile } from './packed-file.js';

const MOST_ENTRIES = 10_000;
/** Node has it from 20.15. */
const { crc32 } = zlib as Partial<typeof zlib>;

/** The bytes of the one dump in a zip archive, whatever it is called and whatever else is there. */
export async function* dumpInZip(file: PackedFile): AsyncGenerator<Buffer> {
  // Names are never used as paths, so none needs to be refused.
  const archive = await yauzl.fromRandomAccessReaderPromise(new Reader(file), file.size, {
    autoClose: false,
    decodeStrings: false,
  });
  if (archive.entryCount > MOST_ENTRIES) {
    throw new OpenError(`${file.path} is a zip archive of more than ${MOST_ENTRIES} files; unpack the dump first`);
  }
  const contentOf = (entry: yauzl.Entry): Promise<AsyncIterable<Buffer>> => archive.openReadStreamPromise(entry);
  const dumps: yauzl.Entry[] = [];
  for await (const entry of archive.eachEntry()) {
    if (!entry.canDecodeFileData()) {
      throw new OpenError(
        `${file.path} is a zip archive that is encrypted or not packed with deflate; unpack it first`,
      );
    }
    for await (const head of await contentOf(entry)) {
      if (isDump(head)) dumps.push(entry);
      break;
    }
  }
  if (dumps.length === 0) throw new NotADumpError(`${file.path} is a zip archive with no dump in it`);
  if (dumps.length > 1) {
    throw new OpenError(`${file.path} is a zip archive with ${dumps.length} dumps in it; unpack the one you want`);
  }

  let checksum = 0;
  for await (const chunk of await contentOf(dumps[0])) {
    checksum = crc32?.(chunk, checksum) ?? 0;
    yield chunk;
  }
  if (crc32 && checksum !== dumps[0].crc32) throw file.damaged('its checksum is wrong');
}

class Reader extends yauzl.RandomAccessReader {
  constructor(private readonly file: PackedFile) {
    super();
  }

  override _readStreamForRange(start: number, end: number): Readable {
    return Readable.from(this.file.chunks(start, end), { objectMode: false });
  }
}
