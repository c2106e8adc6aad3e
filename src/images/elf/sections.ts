// The sections of a 64-bit ELF file. A loaded image has none, so these come only from files such as a program's .dbg.
import { constants, inflateSync } from 'node:zlib';
import { readWord, terminatedText } from '../../common/bytes.js';
import { DataError, isZlibDataError } from '../../common/errors.js';
import { LIMITS } from '../../common/limits.js';
import { lazy } from '../../common/memo.js';
import { records } from '../../minidump/dump-file.js';
import type { ByteSource } from '../../minidump/memory.js';
import { readExactly } from '../image-reader.js';

const MAGIC = '\x7fELF\x02\x01';
const Header = { size: 64, sections: 40, sectionCount: 60, namesSection: 62 };
const Section = { size: 64, name: 0, type: 4, flags: 8, offset: 24, length: 32 };
const NO_BITS = 8;
const IS_COMPRESSED = 0x800;
const Compression = { size: 24, type: 0, length: 8, zlib: 1 };
const Note = { nameLength: 0, dataLength: 4, size: 12 };
const SymbolEntry = { size: 24, name: 0, value: 8 };

export class ElfSections {
  constructor(private readonly file: ByteSource) {}

  private readonly headers = lazy((): Map<string, Buffer> => {
    const header = readExactly(this.file, 0, Header.size);
    if (header.toString('latin1', 0, MAGIC.length) !== MAGIC) throw new DataError('it is no 64-bit ELF file');
    const length = header.readUInt16LE(Header.sectionCount) * Section.size;
    const table = records(readExactly(this.file, readWord(header, Header.sections, 8), length), Section.size);
    const namesHeader = table.at(header.readUInt16LE(Header.namesSection));
    const names = namesHeader ? this.stored(namesHeader) : Buffer.alloc(0);
    const withBytes = table.filter((section) => section.readUInt32LE(Section.type) !== NO_BITS);
    return new Map(withBytes.map((it) => [terminatedText(names.subarray(it.readUInt32LE(Section.name))), it]));
  });

  has(name: string): boolean {
    return this.headers().has(name);
  }

  /** The section's content, inflated if the linker compressed it. Empty if there is no such section. */
  bytes(name: string): Buffer {
    const header = this.headers().get(name);
    if (!header) return Buffer.alloc(0);
    const stored = this.stored(header);
    return header.readUInt32LE(Section.flags) & IS_COMPRESSED ? inflated(stored, name) : stored;
  }

  /** In lower-case hex. */
  get buildId(): string | undefined {
    const note = this.bytes('.note.gnu.build-id');
    if (note.length < Note.size) return undefined;
    const start = Note.size + note.readUInt32LE(Note.nameLength);
    return note.subarray(start, start + note.readUInt32LE(Note.dataLength)).toString('hex');
  }

  /** For each prefix, the linked addresses of the symbols that start with it, by the rest of their names. */
  symbolsWith(prefixes: readonly string[]): Map<string, number>[] {
    const [symbols, names] = [this.bytes('.symtab'), this.bytes('.strtab')];
    const wanted = prefixes.map((prefix) => Buffer.from(prefix));
    const found = prefixes.map(() => new Map<string, number>());
    for (let at = 0; at + SymbolEntry.size <= symbols.length; at += SymbolEntry.size) {
      const name = symbols.readUInt32LE(at + SymbolEntry.name);
      for (let index = 0; index < wanted.length; index++) {
        const prefix = wanted[index];
        let length = 0;
        while (length < prefix.length && names[name + length] === prefix[length]) length++;
        if (length < prefix.length) continue;
        const rest = names.toString('latin1', name + length, Math.max(0, names.indexOf(0, name)));
        found[index].set(rest, readWord(symbols, at + SymbolEntry.value, 8));
      }
    }
    return found;
  }

  private stored(header: Buffer): Buffer {
    return readExactly(this.file, readWord(header, Section.offset, 8), readWord(header, Section.length, 8));
  }
}

function inflated(stored: Buffer, name: string): Buffer {
  const damaged = new DataError(`its section ${name} is damaged`);
  if (stored.length < Compression.size) throw damaged;
  if (stored.readUInt32LE(Compression.type) !== Compression.zlib)
    throw new DataError(`its section ${name} is not compressed with zlib (objcopy --decompress-debug-sections helps)`);
  const size = readWord(stored, Compression.length, 8);
  if (size > LIMITS.debugSectionBytes) throw damaged;
  try {
    // With room for all of it in one chunk, zlib does not copy its output.
    const chunkSize = Math.max(size + 1, constants.Z_MIN_CHUNK);
    return inflateSync(stored.subarray(Compression.size), { chunkSize, maxOutputLength: Math.max(size, 1) });
  } catch (error) {
    const isTooLong = (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE';
    throw isTooLong || isZlibDataError(error) ? damaged : error;
  }
}
