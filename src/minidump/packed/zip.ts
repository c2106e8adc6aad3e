import { pipeline, Readable } from 'node:stream';
import zlib from 'node:zlib';
import yauzl from 'yauzl';
import { NotADumpError, OpenError, UnopenedArchiveError } from '../../common/errors.js';
import { LIMITS } from '../../common/limits.js';
import { isArchive, isDump } from '../file-kinds.js';
import { isRefusal, type PackedFile } from './packed-file.js';

const LOCAL_HEADER = { size: 30, flags: 6, method: 8, nameLength: 26, extraLength: 28 };
const ENCRYPTED = 1;
const DEFLATED = 8;
/** Node has it from 20.15. */
const { crc32 } = zlib as Partial<typeof zlib>;

/** The bytes of the one dump in a zip archive, whatever it is called and whatever else is there. */
export async function* dumpInZip(file: PackedFile): AsyncGenerator<Buffer> {
  // Names are never used as paths, so none needs to be refused.
  const options = { autoClose: false, decodeStrings: false };
  const archive = await yauzl
    .fromRandomAccessReaderPromise(new Reader(file), file.size, options)
    .catch((error: unknown) => {
      if (!isRefusal(error)) throw error;
    });
  if (!archive) {
    yield* dumpInCutZip(file);
    return;
  }
  if (archive.entryCount > LIMITS.zipEntries) {
    throw new OpenError(`${file.path} is a zip archive of more than ${LIMITS.zipEntries} files; unpack the dump first`);
  }
  const contentOf = (entry: yauzl.Entry): Promise<AsyncIterable<Buffer>> => archive.openReadStreamPromise(entry);
  const dumps: yauzl.Entry[] = [];
  let hasArchives = false;
  for await (const entry of archive.eachEntry()) {
    if (!entry.canDecodeFileData()) {
      throw new OpenError(
        `${file.path} is a zip archive that is encrypted or not packed with deflate; unpack it first`,
      );
    }
    for await (const head of await contentOf(entry)) {
      if (isDump(head)) dumps.push(entry);
      hasArchives ||= isArchive(head);
      break;
    }
  }
  if (dumps.length === 0 && hasArchives) {
    throw new UnopenedArchiveError(
      `${file.path} is a zip archive with packed files but no plain dump in it; unpack it first`,
    );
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

/** The list of an archive's files is at its end. Without it, only the first file can be found. */
async function* dumpInCutZip(file: PackedFile): AsyncGenerator<Buffer> {
  const cut = new OpenError(`${file.path} is a truncated or damaged zip file, and does not start with a dump`);
  const [header] = file.chunks(0, LOCAL_HEADER.size);
  if (header.length < LOCAL_HEADER.size || header[LOCAL_HEADER.flags] & ENCRYPTED) throw cut;
  const start =
    LOCAL_HEADER.size + header.readUInt16LE(LOCAL_HEADER.nameLength) + header.readUInt16LE(LOCAL_HEADER.extraLength);
  const stored = Readable.from(file.chunks(start), { objectMode: false });
  const content: AsyncIterable<Buffer> =
    header.readUInt16LE(LOCAL_HEADER.method) === DEFLATED
      ? pipeline(stored, zlib.createInflateRaw({ finishFlush: zlib.constants.Z_SYNC_FLUSH }), () => undefined)
      : stored;
  let hasStarted = false;
  for await (const chunk of content) {
    if (!hasStarted && !isDump(chunk)) break;
    hasStarted = true;
    yield chunk;
  }
  if (!hasStarted) throw cut;
}

class Reader extends yauzl.RandomAccessReader {
  constructor(private readonly file: PackedFile) {
    super();
  }

  override _readStreamForRange(start: number, end: number): Readable {
    return Readable.from(this.file.chunks(start, end), { objectMode: false });
  }
}
