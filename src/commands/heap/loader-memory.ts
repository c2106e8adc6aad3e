import { type Address, hex } from '../../common/hex.js';
import { SMALLEST_PAGE } from '../../common/sizes.js';
import type { HeapBlock, NativeHeap } from '../../dac/access/loader-heaps.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { HeapPart } from '../../heap/walk/heap-filter.js';
import { asHex, type Hex } from '../framework/result.js';
import { heading, row, shortAddress, type Text } from '../framework/text.js';
import { memorySize } from './gc-memory.js';

const WIDTHS = [-21];
const DIVIDER = '-'.repeat(40);
const SOS_NAMES: Partial<Record<string, string>> = { IndcellHeap: 'IndirectionCellHeap' };

interface Sizes {
  readonly committedSize: number;
  /** Reserved in blocks that the heap has left behind. */
  readonly wastedSize: number;
}

interface HeapMemory extends Sizes {
  readonly kind: string;
  readonly blocks: readonly ({ readonly start: Hex; readonly reservedSize: number } & Sizes)[];
}

/** The heaps of one loader allocator, or of the JIT. */
interface OwnerMemory extends Sizes {
  readonly address: Hex;
  readonly heaps: readonly HeapMemory[];
}

/** The runtime's memory outside the GC, as `eeheap -loader` shows it. */
export interface LoaderMemory extends Sizes {
  readonly systemDomain: Hex;
  readonly domain: Hex;
  readonly global: OwnerMemory;
  readonly code: OwnerMemory;
  readonly collectible: readonly (OwnerMemory & { readonly assemblies: readonly string[] })[];
}

export function loaderMemory(clr: ManagedProcess, { range }: HeapPart): LoaderMemory {
  const { modules, loaderHeaps } = clr.access;
  const isShown = ({ start, size }: HeapBlock): boolean => !range || (start < range.end && start + size > range.start);
  const owner = (address: Address, all: readonly NativeHeap[]): OwnerMemory => {
    const heaps = all.map(({ kind, blocks }) => heapMemory(clr, kind, blocks.filter(isShown)));
    return { address: asHex(address), heaps: heaps.filter(({ blocks }) => blocks.length > 0), ...sum(heaps) };
  };

  const assembliesByAllocator = new Map<Address, string[]>();
  for (const module of modules.list()) {
    const { loaderAllocator } = modules.loaderTables(module.address);
    const assemblies = assembliesByAllocator.get(loaderAllocator) ?? [];
    assembliesByAllocator.set(loaderAllocator, [...assemblies, clr.images.assemblyName(module)]);
  }
  // The first module is the core library, which is never collectible.
  const [[globalAllocator], ...others] = assembliesByAllocator;
  const global = owner(globalAllocator, distinct(loaderHeaps.ofAllocator(globalAllocator)));
  const collectible = others.map(([allocator, assemblies]) => ({
    ...owner(allocator, distinct(loaderHeaps.ofAllocator(allocator))),
    assemblies,
  }));
  const { jitManager, heaps } = loaderHeaps.ofCode();
  const byBlock = heaps.flatMap(({ kind, blocks }) => blocks.map((block) => ({ kind, blocks: [block] })));
  const code = owner(
    jitManager,
    byBlock.sort((a, b) => b.kind.localeCompare(a.kind) || a.blocks[0].start - b.blocks[0].start),
  );
  const { address, systemDomain } = modules.domain();
  const domains = { systemDomain: asHex(systemDomain), domain: asHex(address) };
  return { ...domains, global, code, collectible, ...sum([global, code, ...collectible]) };
}

/** A collectible allocator uses one heap under several names. */
function distinct(heaps: readonly NativeHeap[]): NativeHeap[] {
  const startOf = ({ blocks }: NativeHeap): Address | undefined => blocks.at(0)?.start;
  return heaps.filter((heap, index) => heaps.findIndex((other) => startOf(other) === startOf(heap)) === index);
}

/** The runtime does not record how much of a block it has committed, but a dump holds just those pages. */
function heapMemory({ memory }: ManagedProcess, kind: string, all: readonly HeapBlock[]): HeapMemory {
  const blocks = all.map(({ start, size, isCurrent }) => {
    let committedSize = 0;
    while (committedSize < size && memory.has(start + committedSize)) committedSize += SMALLEST_PAGE;
    const wastedSize = isCurrent ? 0 : Math.max(0, size - committedSize);
    return { start: asHex(start), reservedSize: size, committedSize, wastedSize };
  });
  return { kind: SOS_NAMES[kind] ?? kind, blocks, ...sum(blocks) };
}

function sum(parts: readonly Sizes[]): Sizes {
  return {
    committedSize: parts.reduce((total, part) => total + part.committedSize, 0),
    wastedSize: parts.reduce((total, part) => total + part.wastedSize, 0),
  };
}

/** A row for each block. */
export function loaderRows({ global, code, collectible }: LoaderMemory): object[] {
  return [global, code, ...collectible].flatMap(({ address, heaps }) =>
    heaps.flatMap(({ kind, blocks }) => blocks.map((block) => ({ owner: address, kind, ...block }))),
  );
}

export function* loaderMemoryText({ systemDomain, domain, global, code, collectible }: LoaderMemory): Text {
  const labelled = (label: string, address: Hex): string => row(WIDTHS, `${label}:`, shortAddress(address));
  yield* [heading('Loader Heap:'), DIVIDER];
  yield* [labelled('System Domain', systemDomain), labelled('LoaderAllocator', global.address), ...ownerText(global)];
  yield* [labelled('Domain 1', domain), labelled('LoaderAllocator', global.address)];
  yield* ['No unique loader heaps found.', DIVIDER];
  yield* [labelled('JIT Manager', code.address), ...ownerText(code)];
  for (const allocator of collectible) {
    yield row(WIDTHS, 'Collectible:', allocator.assemblies.join(', '));
    yield* [labelled('LoaderAllocator', allocator.address), ...ownerText(allocator)];
  }
}

function* ownerText(owner: OwnerMemory): Text {
  for (const heap of owner.heaps) {
    const blocks = heap.blocks.map(
      ({ start, reservedSize, committedSize }) => `${shortAddress(start)}(${hex(reservedSize)}:${hex(committedSize)})`,
    );
    yield row(WIDTHS, `${heap.kind}:`, ...blocks, sizeText(heap));
  }
  yield* [row(WIDTHS, 'Total size:', sizeText(owner)), DIVIDER];
}

function sizeText({ committedSize, wastedSize }: Sizes): string {
  const wasted = wastedSize > 0 ? `, ${memorySize(wastedSize)} bytes wasted` : '';
  return `Size: ${memorySize(committedSize) || 0} bytes total${wasted}.`;
}
