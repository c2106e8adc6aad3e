// A dump may hold only the pages that the loader's own lookup touches, so this lookup reads no more than that one.
import { readWord, terminatedText } from '../../common/bytes.js';
import { DataError } from '../../common/errors.js';
import { records } from '../../minidump/dump-file.js';

/** The dynamic symbol tables, by linked address. */
export interface SymbolTables {
  readonly symbols: number;
  readonly strings: number;
  readonly gnuHash?: number;
  readonly hash?: number;
  readonly wordSize: 4 | 8;
  read(address: number, length: number): Buffer;
}

export interface FunctionSymbol {
  readonly start: number;
  readonly end: number;
  readonly name: () => string;
}

const SYMBOL = {
  4: { size: 16, name: 0, value: 4, length: 8, info: 12, section: 14 },
  8: { size: 24, name: 0, value: 8, length: 16, info: 4, section: 6 },
};
const FUNCTION_TYPE = 2;
const MOST_SYMBOLS = 1 << 20;
const LONGEST_NAME = 4096;
const UNDEFINED_SECTION = 0;
const GNU_HASH = { size: 16, bucketCount: 0, firstSymbol: 4, bloomWords: 8 };
const SYSV_HASH = { size: 8, bucketCount: 0, symbolCount: 4 };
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

/** Unlike a lookup, this needs the whole tables. `bias` is added to each address. */
export function functionSymbols(tables: SymbolTables, bias: number): FunctionSymbol[] {
  const { wordSize } = tables;
  const layout = SYMBOL[wordSize];
  return records(tables.read(tables.symbols, bounded(symbolCount(tables)) * layout.size), layout.size)
    .filter((it) => (it[layout.info] & 15) === FUNCTION_TYPE && it.readUInt16LE(layout.section) !== UNDEFINED_SECTION)
    .map((symbol) => {
      const start = bias + readWord(symbol, layout.value, wordSize);
      const name = (): string => nameAt(tables.strings + symbol.readUInt32LE(layout.name), tables);
      return { start, end: start + readWord(symbol, layout.length, wordSize), name };
    });
}

/** Only the hash tables tell. GNU's ends with the chain that starts last. */
function symbolCount(tables: SymbolTables): number {
  const { hash, gnuHash } = tables;
  const u32 = (address: number): number => tables.read(address, 4).readUInt32LE();
  if (gnuHash === undefined) return hash === undefined ? 0 : u32(hash + SYSV_HASH.symbolCount);
  const [bucketCount, firstSymbol] = [
    bounded(u32(gnuHash + GNU_HASH.bucketCount)),
    u32(gnuHash + GNU_HASH.firstSymbol),
  ];
  const buckets = gnuHash + GNU_HASH.size + u32(gnuHash + GNU_HASH.bloomWords) * tables.wordSize;
  let last = records(tables.read(buckets, bucketCount * 4), 4).reduce(
    (most, it) => Math.max(most, it.readUInt32LE()),
    0,
  );
  if (last < firstSymbol) return firstSymbol;
  while (!(u32(buckets + (bucketCount + last - firstSymbol) * 4) & 1)) last = bounded(last + 1);
  return last + 1;
}

function bounded(count: number): number {
  if (count > MOST_SYMBOLS) throw new DataError('an ELF symbol table is damaged');
  return count;
}

export function nameAt(address: number, tables: SymbolTables): string {
  const bytes: number[] = [];
  while (bytes.length < LONGEST_NAME && bytes.at(-1) !== 0) bytes.push(tables.read(address + bytes.length, 1)[0]);
  return terminatedText(Buffer.from(bytes));
}

function candidates(name: Buffer, tables: SymbolTables): Iterable<number> {
  if (tables.gnuHash !== undefined) return gnuChain(name, tables.gnuHash, tables);
  return tables.hash === undefined ? [] : sysvChain(name, tables.hash, tables);
}

export function gnuHashOf(name: Buffer): number {
  return name.reduce((sum, byte) => (Math.imul(sum, 33) + byte) >>> 0, 5381);
}

function* gnuChain(name: Buffer, table: number, tables: SymbolTables): Generator<number> {
  const u32 = (address: number): number => tables.read(address, 4).readUInt32LE();
  const bucketCount = u32(table + GNU_HASH.bucketCount);
  const firstSymbol = u32(table + GNU_HASH.firstSymbol);
  if (bucketCount === 0) return;
  const buckets = table + GNU_HASH.size + u32(table + GNU_HASH.bloomWords) * tables.wordSize;
  const hash = gnuHashOf(name);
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
