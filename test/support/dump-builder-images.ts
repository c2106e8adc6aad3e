import { padded, struct, text, u16, u32, u64, u8, zeros } from './dump-builder-bytes.js';
import { elfNote } from './dump-builder.js';

export const PE_PREFERRED_BASE = 0x1_8000_0000;
/** RVAs in the image that `buildPe` makes. `pointer` holds the address of `code`, and has a relocation. */
export const PE = { code: 0x1000, pointer: 0x1010, imports: 0x1020, metadata: 0x1030, data: 0x2000, size: 0x3000 };

/** A 64-bit DLL with a read-only and a writable section, as a file and as loaded at its preferred base. */
export function buildPe({
  timestamp = 0x1234,
  machine = 0x8664,
  dataSize = 0x200,
  exports = {} as Record<string, number>,
} = {}) {
  let code = struct(
    text('constant code...'),
    u64(PE_PREFERRED_BASE + PE.code, 0),
    text('import addresses'),
    text('BSJB'),
  );
  const place = (...fields: Buffer[]) => {
    const rva = PE.code + code.length;
    code = padded(struct(code, ...fields), 4);
    return rva;
  };
  const directory = (...fields: Buffer[]) => u32(place(...fields), struct(...fields).length);
  const debugEntry = (type: number, minor: number, data: Buffer) =>
    struct(u32(0, 0xaabbccdd), u16(0x100, minor), u32(type, data.length, place(data), 0));

  const names = Object.keys(exports).sort();
  const functions = place(u32(...names.map((name) => exports[name]).reverse()));
  const namePointers = place(u32(...names.map((name) => place(text(`${name}\0`)))));
  const ordinals = place(u16(...names.map((_, index) => names.length - 1 - index)));
  const directories = Array.from({ length: 16 }, () => zeros(8));
  directories[0] = directory(u32(0, 0, 0, 0, 1, names.length, names.length, functions, namePointers, ordinals));
  directories[5] = directory(u32(PE.code, 12), u16(0xa000 + PE.pointer - PE.code, 0));
  directories[6] = directory(
    debugEntry(
      2,
      0x504d,
      struct(
        text('RSDS'),
        u32(0x00112233),
        u16(0x4455, 0x6677),
        u8(8, 9, 10, 11, 12, 13, 14, 15),
        u32(1),
        text('C:\\b\\A.pdb\0'),
      ),
    ),
    debugEntry(19, 0, struct(text('SHA256\0'), Buffer.alloc(32, 7))),
    debugEntry(17, 0x100, struct(text('MPDB'), u32(99), text('packed'))),
  );
  directories[12] = u32(PE.imports, 16);
  directories[14] = directory(u32(72), u16(2, 5), u32(PE.metadata, 4, 0, 0), zeros(40), u32(PE.code, 16));

  const section = (name: string, size: number, rva: number, fileSize: number, offset: number, flags: number) =>
    struct(padded(text(name), 8), u32(size, rva, fileSize, offset, 0, 0, 0, flags));
  const headers = struct(
    padded(text('MZ'), 60),
    u32(64),
    text('PE\0\0'),
    struct(u16(machine, 2), u32(timestamp, 0, 0), u16(240, 0x2022)),
    struct(u16(0x20b, 0), u32(0, 0, 0, 0, 0), u64(PE_PREFERRED_BASE), u32(0x1000, 0x200), u16(0, 0, 0, 0, 0, 0)),
    struct(u32(0, PE.size, 0x200, 0), u16(3, 0), u64(0, 0, 0, 0), u32(0, 16), ...directories),
    section('.text', 0x1000, PE.code, 0x1000, 0x200, 0x60000020),
    section('.data', dataSize, PE.data, 0x200, 0x1200, 0xc0000040),
  );
  const data = text('initial data');
  return {
    file: struct(padded(headers, 0x200), padded(code, 0x1000), padded(data, 0x200)),
    loaded: struct(...[headers, code, data].map((part) => padded(part, 0x1000))),
  };
}

/** Addresses in the image that `buildElf` makes, whose file offsets are the same. */
export const ELF = { code: 0x1000, data: 0x4000, size: 0x5000 };

const gnuHash = (name: string) => [...text(name)].reduce((hash, byte) => (hash * 33 + byte) % 2 ** 32, 5381);

function sysvHash(name: string) {
  let hash = 0n;
  for (const byte of text(name)) {
    hash = BigInt.asUintN(32, hash * 16n + BigInt(byte));
    const high = hash & 0xf0000000n;
    hash = (hash ^ (high >> 24n)) & ~high;
  }
  return Number(hash);
}

/** A 64-bit library with three pages of code and one of data. `loadedAt` relocates its dynamic section as glibc does. */
export function buildElf({
  buildId = 'abcdef01',
  symbols = {} as Record<string, number>,
  hash = 'gnu',
  loadedAt = 0,
  textRelocations = false,
} = {}) {
  const bucketOf = (name: string) => (hash === 'gnu' ? gnuHash(name) : sysvHash(name)) % 3;
  const names = Object.keys(symbols).sort((a, b) => bucketOf(a) - bucketOf(b));
  const isLast = (index: number) => index + 1 === names.length || bucketOf(names[index + 1]) !== bucketOf(names[index]);
  const buckets = [0, 1, 2].map((bucket) => names.findIndex((name) => bucketOf(name) === bucket) + 1);
  const hashTable =
    hash === 'gnu'
      ? struct(
          u32(3, 1, 1, 0),
          u64(-1),
          u32(...buckets, ...names.map((name, i) => (gnuHash(name) & ~1) | Number(isLast(i)))),
        )
      : u32(3, names.length + 1, ...buckets, 0, ...names.map((_, i) => (isLast(i) ? 0 : i + 2)));
  const strings = `\0${names.join('\0')}\0`;
  const entries = names.map((name) =>
    struct(u32(strings.indexOf(`\0${name}\0`) + 1), u8(0x11, 0), u16(1), u64(symbols[name], 8)),
  );
  const note = elfNote('GNU', 3, Buffer.from(buildId, 'hex'));
  const tables = [note, hashTable, struct(zeros(24), ...entries), text(strings)].map((table) => padded(table, 0x200));
  const dynamic = u64(
    hash === 'gnu' ? 0x6ffffef5 : 4,
    loadedAt + 0x400,
    6,
    loadedAt + 0x600,
    5,
    loadedAt + 0x800,
    30,
    textRelocations ? 4 : 0,
    0,
    0,
  );
  const segment = (type: number, flags: number, at: number, size: number) =>
    struct(u32(type, flags), u64(at, at, at, size, size, 8));
  const headers = struct(
    padded(struct(text('\x7fELF'), u8(2, 1, 1)), 16),
    struct(u16(3, 62), u32(1), u64(0, 64, 0), u32(0), u16(64, 56, 5, 0, 0, 0)),
    segment(1, 4, 0, 0x1000),
    segment(1, 5, ELF.code, 0x3000),
    segment(1, 6, ELF.data, 0x1000),
    segment(2, 6, ELF.data, dynamic.length),
    segment(4, 4, 0x200, note.length),
  );
  return struct(
    padded(struct(padded(headers, 0x200), ...tables), 0x1000),
    Buffer.alloc(0x3000, 'code'),
    padded(dynamic, 0x1000),
  );
}
