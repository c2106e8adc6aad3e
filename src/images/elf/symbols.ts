// A dump may hold only the pages that the loader's own lookup touches, so this lookup reads no more than that one.
import { readWord } from '../../common/bytes.js';
import { DataError } from '../../common/errors.js';

/** The dynamic symbol tables, by linked address. */
export interface SymbolTables {
  readonly symbols: number;
  readonly strings: number;
  readonly gnuHash?: number;
  readonly hash?: number;
  readonly wordSize: 4 | 8;
  read(address: number, length: number): Buffer;
}

const SYMBOL = { 4: { size: 16, name: 0, value: 4, section: 14 }, 8: { size: 24, name: 0, value: 8, section: 6 } };
const UNDEFINED_SECTION = 0;
const GNU_HASH = { size: 16, bucketCount: 0, firstSymbol: 4, bloomWords: 8 };
const SYSV_HASH = { size: 8, bucketCount: 0 };
const LONGEST_CHAIN = 10_000;

export function findSymbolValue(name: string, tables: SymbolTables): number | undefined {
  const layout = SYMBOL[tables.wordSize];
  const wanted = Buffer.from(name);
  for (const index of candidates(wanted, tables)) {
    const symbol = tables.read(tables.symbols + index * layout.size, layout.size);
    if (symbol.readUInt16LE(layout.section) === UNDEFINED_SECTION) continue;
    const nameAddress = tables.strings + symbol.readUInt32LE(layout.name);
    if ([...wanted, 0].every((byte, at) => tables.read(nameAddress + at, 1)[0] === byte)) {
      return readWord(symbol, layout.value, tables.wordSize);
    }
  }
  return undefined;
}

function candidates(name: Buffer, tables: SymbolTables): Iterable<number> {
  if (tables.gnuHash !== undefined) return gnuChain(name, tables.gnuHash, tables);
  return tables.hash === undefined ? [] : sysvChain(name, tables.hash, tables);
}

function* gnuChain(name: Buffer, table: number, tables: SymbolTables): Generator<number> {
  const u32 = (address: number): number => tables.read(address, 4).readUInt32LE();
  const bucketCount = u32(table + GNU_HASH.bucketCount);
  const firstSymbol = u32(table + GNU_HASH.firstSymbol);
  if (bucketCount === 0) return;
  const buckets = table + GNU_HASH.size + u32(table + GNU_HASH.bloomWords) * tables.wordSize;
  const hash = name.reduce((sum, byte) => (Math.imul(sum, 33) + byte) >>> 0, 5381);
  const start = u32(buckets + (hash % bucketCount) * 4);
  if (start === 0 || start < firstSymbol) return;
  for (let index = start; index < start + LONGEST_CHAIN; index++) {
    // Each link is a symbol's hash, with the low bit marking the chain's end.
    const link = u32(buckets + (bucketCount + index - firstSymbol) * 4);
    if (link >>> 1 === hash >>> 1) yield index;
    if (link & 1) return;
  }
  throw endlessChain();
}

function* sysvChain(name: Buffer, table: number, tables: SymbolTables): Generator<number> {
  const u32 = (address: number): number => tables.read(address, 4).readUInt32LE();
  const bucketCount = u32(table + SYSV_HASH.bucketCount);
  if (bucketCount === 0) return;
  const buckets = table + SYSV_HASH.size;
  const hash = name.reduce((sum, byte) => {
    const shifted = (sum << 4) + byte;
    return (shifted ^ ((shifted >>> 24) & 0xf0)) & 0x0fff_ffff;
  }, 0);
  let index = u32(buckets + (hash % bucketCount) * 4);
  for (let steps = 0; index !== 0; steps++) {
    if (steps === LONGEST_CHAIN) throw endlessChain();
    yield index;
    index = u32(buckets + (bucketCount + index) * 4);
  }
}

function endlessChain(): DataError {
  return new DataError('an ELF symbol hash chain does not end');
}
