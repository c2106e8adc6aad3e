// A kernel core holds no byte of an assembly's headers or metadata, and the runtime keeps no copy of its timestamp or
// MVID. What it does keep is found here by content, so that no runtime's layout is needed.
import { readWord } from '../../common/bytes.js';
import { ifReadable } from '../../common/errors.js';
import { type Extent, extentAt, overlap } from '../../common/extents.js';
import type { Address } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import { SMALLEST_PAGE } from '../../common/sizes.js';
import type { Dump, DumpModule } from '../../minidump/dump.js';
import type { ElfImage } from '../elf/elf-image.js';
import { readExactly } from '../image-reader.js';
import { Tables } from '../metadata/tables.js';
import { rowOf, Table } from '../metadata/tokens.js';
import type { PeImage } from '../pe/pe-image.js';
import { compiledMvids, ownerComposite } from '../pe/ready-to-run.js';
import { findInMemory } from '../search-memory.js';
import { loadedFrom } from './loaded-bytes.js';

const HEAPS = ['#Strings', '#US', '#GUID', '#Blob'];
const TABLE_COUNT = 45;
/** The runtime's metadata reader ends with the metadata's address and size; the rest lies within this reach before. */
const READER_REACH = 2048;
/** An entry of a module's table of type names. `type` is a method table, or twice the TypeDef's row plus one. */
const NAME_ENTRY = { type: 0, encloser: 8, hash: 24, size: 32 };
const HASH_SEED = 5381;
const NEIGHBOURHOOD = 1 << 17;
const MOST_NEIGHBOURHOODS = 8;
const COMPOSITE_EXPORT = 'RTR_HEADER';
/** PT_GNU_RELRO */
const READ_ONLY_AFTER_RELOCATION = 0x6474_e552;
/** A change to a library's code moves the functions that these point at. */
const FEWEST_POINTERS = 32;

/** The image of another module of the dump, by file name, from a file that is proved to be its build. */
export type ProvenImage = (name: string) => PeImage | undefined;

/** Whether this flat file agrees with all that the dump shows of the assembly at `loads`. */
export function wasLoaded(dump: Dump, image: PeImage, loads: readonly DumpModule[], provenImage: ProvenImage): boolean {
  const agrees = (): boolean => {
    const precompiled = image.managedNativeHeader && loads.find(({ mappings }) => mappings.length !== 1);
    if (precompiled && isComposite(image)) return heldBytesAgree(dump, image, precompiled);
    if (!image.metadata) return false;
    const { rva, size } = image.metadata;
    const tables = new Tables(image.source, image.positionOf(rva), size);
    const addressIn = ({ base, mappings }: DumpModule): Address =>
      base + (mappings.length === 1 ? image.positionOf(rva) : rva);
    if (!loads.some((load) => hasReader(dump, tables, addressIn(load), size))) return false;
    const composite = precompiled && ownerComposite(image);
    if (composite) return isPartOf(provenImage(composite), tables);
    // Precompiled code brings its own table of type names, in a section that the dump holds.
    return precompiled ? heldBytesAgree(dump, image, precompiled) : hasTypeNames(dump, tables);
  };
  return ifReadable(agrees) ?? false;
}

/** A composite image holds the code of several assemblies, and is none itself. */
function isComposite(image: PeImage): boolean {
  return image.exportAddress(COMPOSITE_EXPORT) !== undefined;
}

/** A composite image lists the MVID of each assembly that was compiled into it. */
function isPartOf(composite: PeImage | undefined, tables: Tables): boolean {
  const mvid = tables.row('Module', 1).guid('mvid').replaceAll('-', '');
  return composite !== undefined && compiledMvids(composite).includes(mvid);
}

/** Whether this ELF file has the pointers that the loader left in a library whose headers the dump lacks. */
export function wasLinked({ memory }: Dump, image: ElfImage, load: DumpModule): boolean {
  const constants = image.segments.find(({ type }) => type === READ_ONLY_AFTER_RELOCATION);
  if (!constants) return false;
  const bias = load.base - image.linkedBase;
  const held = readExactly(memory, bias + constants.address, constants.memorySize);
  const pointers = [...image.ownPointers()]
    .map(([place, value]) => ({ at: place - constants.address, value: bias + value }))
    .filter(({ at }) => at >= 0 && at + 8 <= held.length);
  return pointers.length >= FEWEST_POINTERS && pointers.every(({ at, value }) => readWord(held, at, 8) === value);
}

/** The reader has the row count of every table, and the address of every heap. */
function hasReader(dump: Dump, tables: Tables, address: Address, size: number): boolean {
  const heaps = HEAPS.flatMap((name) => tables.streams.find(name) ?? []).filter((heap) => heap.size > 0);
  const parts = [
    u32s(...Array.from({ length: TABLE_COUNT }, (_, table) => tables.rowCount(table))),
    ...heaps.map(({ offset }) => u64(address + offset)),
  ];
  const found = search(dump, Buffer.concat([u64(address), u32s(size)]), (end) => {
    const reader = ifReadable(() => readExactly(dump.memory, end - READER_REACH, READER_REACH));
    return reader !== undefined && parts.every((part) => reader.includes(part));
  });
  return found !== undefined;
}

/** When it loads an assembly, the runtime hashes the name of every type in it. */
function hasTypeNames(dump: Dump, tables: Tables): boolean {
  const hashes = new Map<number, number>();
  let previous: Address | undefined = 0;
  // The first row is <Module>, which has no entry.
  for (let row = 2; row <= tables.rowCount(Table.TypeDef) && previous !== undefined; row++) {
    const type = tables.row('TypeDef', row);
    const nesting = tables.pointingAt('NestedClass', 'nested', type.self).at(0);
    const plain = new Int8Array(Buffer.from(type.string('namespace') + type.string('name'))).reduce(mix, HASH_SEED);
    const full = nesting ? mix(plain, hashes.get(rowOf(nesting.token('enclosing'))) ?? 0) : plain;
    hashes.set(row, full);
    // Older runtimes leave the enclosing type out of the hash.
    const either = [...new Set([full, plain])];
    const isEntry = (hashAddress: Address): boolean => {
      const entry = ifReadable(() => readExactly(dump.memory, hashAddress - NAME_ENTRY.hash, NAME_ENTRY.size));
      if (!entry || !either.includes(entry.readUInt32LE(NAME_ENTRY.hash))) return false;
      const stored = readWord(entry, NAME_ENTRY.type, 8);
      return (
        (readWord(entry, NAME_ENTRY.encloser, 8) !== 0) === (nesting !== undefined) &&
        (stored === 2 * row + 1 || (stored % 8 === 0 && extentAt(dump.ranges, stored) !== undefined))
      );
    };
    const next: Address = previous + NAME_ENTRY.size;
    previous = isEntry(next)
      ? next
      : either.reduce<Address | undefined>((found, hash) => found ?? search(dump, u32s(hash), isEntry), undefined);
  }
  return previous !== undefined;
}

function mix(hash: number, value: number): number {
  return (Math.imul(hash, 33) ^ value) >>> 0;
}

/** Compares the pages that the dump and the file can both give, of which there must be some. */
function heldBytesAgree(dump: Dump, image: PeImage, load: DumpModule): boolean {
  const loaded = loadedFrom(image.source, load);
  const [ours, theirs] = [Buffer.alloc(SMALLEST_PAGE), Buffer.alloc(SMALLEST_PAGE)];
  const whole = { start: load.base, end: load.base + load.size };
  let compared = 0;
  for (const { start, end } of dump.ranges.filter((range) => overlap(range, whole))) {
    for (let at = Math.max(start, whole.start); at < Math.min(end, whole.end);) {
      const count = dump.memory.read(at, theirs.subarray(0, loaded?.read(at, ours) ?? 0));
      if (ours.compare(theirs, 0, count, 0, count) !== 0) return false;
      compared += count;
      at += count || SMALLEST_PAGE;
    }
  }
  return compared > 0;
}

/** Small ranges come first, because the large ones are the GC's; and before them, the places of recent finds. */
const placesOf = perOwner((dump: Dump): { recent: Extent[]; all: Extent[] } => ({
  recent: [],
  all: dump.ranges.toSorted((a, b) => a.end - a.start - (b.end - b.start)),
}));

function search(dump: Dump, wanted: Buffer, accepts: (address: Address) => boolean): Address | undefined {
  const { recent, all } = placesOf(dump);
  for (const address of findInMemory(dump.memory, [...recent, ...all], wanted)) {
    if (address % 8 !== 0 || !accepts(address)) continue;
    if (!recent.some(({ start, end }) => address >= start && address < end)) {
      recent.unshift({ start: address - (address % SMALLEST_PAGE), end: address + NEIGHBOURHOOD });
      recent.splice(MOST_NEIGHBOURHOODS);
    }
    return address;
  }
  return undefined;
}

function u32s(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  values.forEach((value, index) => bytes.writeUInt32LE(value, 4 * index));
  return bytes;
}

function u64(value: number): Buffer {
  return u32s(value % 2 ** 32, Math.floor(value / 2 ** 32));
}
