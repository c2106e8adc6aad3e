import { DataError } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import { partitionPoint } from '../../common/search.js';
import { ManagedObject, objectAt } from '../managed-object.js';
import type { ManagedProcess } from '../managed-process.js';
import { MARK_BITS, SMALLEST_OBJECT } from '../object-layout.js';
import { dependentHandlesOf, loaderAllocatorOf } from '../roots/roots.js';
import type { ManagedType } from '../types/managed-type.js';
import { EMPTY, findEntry, Shape, shapesOf, type ShapeTable } from '../walk/shape-table.js';
import { doubled, type Graph } from './algorithms/graph.js';
import { HeapCells, NO_CELL } from './heap-cells.js';
import { referenceOffsets } from './reference-map.js';

const WORD_SIZE = 4;
const PROGRESS_MASK = (1 << 18) - 1;

/** The `slot` of an edge that no field holds. */
export const DEPENDENT_HANDLE = -1;
export const LOADER_ALLOCATOR = -2;

export interface Edge {
  /** NO_CELL for a reference that points outside the heap. */
  readonly target: number;
  /** The reference's offset in the object, DEPENDENT_HANDLE or LOADER_ALLOCATOR. */
  readonly slot: number;
}

/** How a type's objects refer to others. */
interface TypeEdges {
  /** In words. */
  readonly offsets: Int32Array;
  readonly loaderAllocator: number;
  readonly hasDependents: boolean;
}

/**
 * The one definition of an edge: a reference in a field or element, a dependent handle from its key to its value, and
 * an object of a collectible type to the type's LoaderAllocator. A node is the cell at which an object starts.
 */
export class ObjectGraph implements Graph {
  readonly size: number;
  readonly cells: HeapCells;
  targets: Uint32Array = new Uint32Array(1024);
  /** How many references so far pointed outside the heap, or at no object. Dead objects may hold such. */
  strayCount = 0;
  private readonly shapes: ShapeTable;
  private readonly byType: (TypeEdges | undefined)[] = [];
  /** Sorted by key. */
  private readonly dependents: readonly { key: number; value: number }[];
  private readonly keyTypes: ReadonlySet<ManagedType | undefined>;
  private visit?: (target: number, slot: number) => void;
  private visits = 0;
  /** Only keeps the compiler from dropping the reads of `prefetch`. */
  prefetched = 0;

  constructor(readonly clr: ManagedProcess) {
    const cells = (this.cells = new HeapCells(clr));
    this.size = cells.count;
    this.shapes = shapesOf(clr);
    const handles = dependentHandlesOf(clr);
    this.keyTypes = new Set(handles.map(({ key }) => objectAt(clr, key)?.type));
    this.dependents = handles
      .map(({ key, value }) => ({ key: cells.cellOf(key), value: cells.cellOf(value) }))
      .filter(({ value }) => value !== NO_CELL)
      .sort((a, b) => a.key - b.key);
  }

  edgesOf(node: number): number {
    if ((++this.visits & PROGRESS_MASK) === 0) this.clr.reporter.progress('Following references, objects', this.visits);
    const { cells } = this;
    const span = cells.spanOf(node);
    const words = cells.wordsOf(span);
    const first = cells.wordOf(node, span);
    const entry = this.entryOf(node, words, first);
    if (entry === EMPTY) return 0;
    const { entries } = this.shapes;
    const edges = this.byType[entries[entry + Shape.typeIndex]] ?? this.learn(entries[entry + Shape.typeIndex]);
    const { offsets } = edges;

    let count = 0;
    if (offsets.length > 0) {
      const stride = entries[entry + Shape.componentSize] >> 2;
      const end = stride === 0 ? first + 1 : Math.min(words.length, first + (words[first + 2] >>> 0) * stride);
      for (let element = first; element < end; element += stride || 1) {
        for (let index = 0; index < offsets.length; index++) {
          const word = element + offsets[index];
          const low = words[word];
          const high = words[word + 1];
          if ((low | high) !== 0) count = this.addEdge(count, cells.cellOfWords(low, high), (word - first) * WORD_SIZE);
        }
      }
    }
    if (edges.loaderAllocator !== NO_CELL) count = this.addEdge(count, edges.loaderAllocator, LOADER_ALLOCATOR);
    return edges.hasDependents ? this.addDependents(count, node) : count;
  }

  prefetch(nodes: Uint32Array, from: number, to: number): void {
    const { cells } = this;
    let sum = 0;
    for (let index = from; index < to; index++) {
      const span = cells.spanOf(nodes[index]);
      sum ^= cells.wordsOf(span)[cells.wordOf(nodes[index], span)];
    }
    this.prefetched = sum;
  }

  /** As `edgesOf`, with where each edge is held. `visit` must not use the graph. */
  forEachEdge(node: number, visit: (target: number, slot: number) => void): void {
    this.visit = visit;
    try {
      this.edgesOf(node);
    } finally {
      this.visit = undefined;
    }
  }

  describedEdgesOf(node: number): Edge[] {
    const edges: Edge[] = [];
    this.forEachEdge(node, (target, slot) => edges.push({ target, slot }));
    return edges;
  }

  /** Where the first edge from one node to the other is held. */
  slotOf(from: number, to: number): number | undefined {
    let found: number | undefined;
    this.forEachEdge(from, (target, slot) => target === to && (found ??= slot));
    return found;
  }

  /** Undefined where there is no valid method table. */
  typeOf(node: number): ManagedType | undefined {
    const span = this.cells.spanOf(node);
    const entry = this.entryOf(node, this.cells.wordsOf(span), this.cells.wordOf(node, span));
    return entry === EMPTY ? undefined : this.clr.types.all[this.shapes.entries[entry + Shape.typeIndex]];
  }

  /** 0 where there is no valid method table. */
  sizeOf(node: number): number {
    const record = this.typeOf(node)?.record;
    if (!record) return 0;
    const span = this.cells.spanOf(node);
    const length = this.cells.wordsOf(span)[this.cells.wordOf(node, span) + 2] >>> 0;
    return Math.max(SMALLEST_OBJECT, record.baseSize + record.componentSize * length);
  }

  nodeOf(address: Address): number {
    const node = this.cells.cellOf(address);
    if (node === NO_CELL)
      throw new DataError(`the object at ${prefixedHex(address)} lies in none of the GC's segments`);
    return node;
  }

  objectOf(node: number): ManagedObject {
    const type = this.typeOf(node);
    const address = this.cells.addressOf(node);
    if (!type) throw new DataError(`the object at ${prefixedHex(address)} is missing from the dump or damaged`);
    return new ManagedObject(this.clr, type, address);
  }

  /** Runs a search from live objects, and marks the result as partial if a reference on the way led nowhere. */
  checked<T>(search: () => T): T {
    const before = this.strayCount;
    const result = search();
    if (this.strayCount > before) {
      this.clr.reporter.partial(
        'some references lead to no readable object, so what lies behind them is left out. "verifyheap" names them.',
      );
    }
    return result;
  }

  private entryOf(node: number, words: Int32Array, first: number): number {
    const entry = findEntry(this.shapes.entries, words[first] & ~MARK_BITS, words[first + 1]);
    return entry === EMPTY ? this.addShape(node, words, first) : entry;
  }

  private addShape(node: number, words: Int32Array, first: number): number {
    const type = objectAt(this.clr, this.cells.addressOf(node))?.type;
    if (type) this.shapes.add(type);
    else this.strayCount++;
    return findEntry(this.shapes.entries, words[first] & ~MARK_BITS, words[first + 1]);
  }

  private addEdge(count: number, target: number, slot: number): number {
    this.visit?.(target, slot);
    if (target === NO_CELL) {
      this.strayCount++;
      return count;
    }
    if (count === this.targets.length) this.targets = doubled(this.targets);
    this.targets[count] = target;
    return count + 1;
  }

  private addDependents(before: number, node: number): number {
    const { dependents } = this;
    let count = before;
    for (
      let index = partitionPoint(dependents.length, (at) => dependents[at].key >= node);
      dependents.at(index)?.key === node;
      index++
    ) {
      count = this.addEdge(count, dependents[index].value, DEPENDENT_HANDLE);
    }
    return count;
  }

  private learn(typeIndex: number): TypeEdges {
    const { clr } = this;
    const type = clr.types.all[typeIndex];
    return (this.byType[typeIndex] = {
      offsets: Int32Array.from(referenceOffsets(clr.memory, type), (offset) => offset / WORD_SIZE),
      loaderAllocator: this.cells.cellOf(loaderAllocatorOf(clr, type)),
      hasDependents: this.keyTypes.has(type),
    });
  }
}

export const graphOf = perOwner((clr: ManagedProcess) => new ObjectGraph(clr));
