import { DataError } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import { partitionPoint } from '../../common/search.js';
import { ManagedObject, objectAt } from '../managed-object.js';
import type { ManagedProcess } from '../managed-process.js';
import { dependentHandlesOf, loaderAllocatorOf } from '../roots/roots.js';
import type { ManagedType } from '../types/managed-type.js';
import { EMPTY, findEntry, Shape, shapesOf, type ShapeTable } from '../walk/shape-table.js';
import { doubled, type Graph, NodeList } from './algorithms/graph.js';
import { HeapCells, NO_CELL } from './heap-cells.js';
import { referenceOffsets } from './reference-map.js';
import type { ObjectWords } from '../walk/object-words.js';

const WORD_SIZE = 4;

const VISITS_PER_REPORT = 1 << 18;

/** The `slot` of an edge that no field holds. */
export const DEPENDENT_HANDLE = -1;
export const LOADER_ALLOCATOR = -2;

export interface Edge {
  /** NO_CELL for a reference that points outside the heap. */
  readonly target: number;
  /** The reference's offset in the object, DEPENDENT_HANDLE or LOADER_ALLOCATOR. */
  readonly slot: number;
}

/** A plan tells how a type's objects refer to others: these words, then the references' offsets in words. */
enum Plan {
  offsetCount,
  /** The size of an element in words; 0 for a type that is no array. */
  elementSize,
  /** NO_CELL for a type that is not collectible. */
  loaderAllocator,
  hasDependents,
  /** Whether there is nothing but fields, and few enough of them to fit in `targets`. */
  isSimple,
  offsets,
}

/** The plan of every type that refers to nothing. */
const NO_EDGES = 0;
/** A visitor of edges returns this to skip the rest of the object's fields or elements. */
const STOP = Symbol('stop');
const FIRST_TARGET_CAPACITY = 1024;

/**
 * The one definition of an edge: a reference in a field or element, a dependent handle from its key to its value, and
 * an object of a collectible type to the type's LoaderAllocator. A node is the cell at which an object starts.
 */
export class ObjectGraph implements Graph {
  readonly size: number;
  readonly cells: HeapCells;
  targets: Uint32Array = new Uint32Array(FIRST_TARGET_CAPACITY);
  /** How many references so far pointed outside the heap, or at no object. Dead objects may hold such. */
  strayCount = 0;
  private readonly shapes: ShapeTable;
  private readonly plans = new NodeList();
  private readonly planOfType: number[] = [];
  /** Sorted by key. */
  private readonly dependents: readonly { key: number; value: number }[];
  private readonly keyTypes: ReadonlySet<ManagedType | undefined>;
  private collected = 0;
  private visits = 0;
  private nextReport = VISITS_PER_REPORT;
  /** This field only keeps the compiler from dropping the reads of `prefetch`. */
  prefetched = 0;

  constructor(readonly clr: ManagedProcess) {
    const cells = (this.cells = new HeapCells(clr));
    this.size = cells.count;
    this.shapes = shapesOf(clr);
    this.plans.length = Plan.offsets;
    const handles = dependentHandlesOf(clr);
    this.keyTypes = new Set(handles.map(({ key }) => objectAt(clr, key)?.type));
    this.dependents = handles
      .map(({ key, value }) => ({ key: cells.cellOf(key), value: cells.cellOf(value) }))
      .filter(({ value }) => value !== NO_CELL)
      .sort((a, b) => a.key - b.key);
  }

  edgesOf(node: number): number {
    if (++this.visits === this.nextReport) this.reportProgress();
    const { cells } = this;
    const span = cells.spanOf(node);
    const words = cells.wordsOf(span);
    const first = cells.wordOf(node, span);
    const plan = this.planOf(node, words, first);
    if (plan === NO_EDGES) return 0;
    const plans = this.plans.items;
    if (plans[plan + Plan.isSimple] === 0) return this.collectEdges(node);
    // This repeats `forEachEdge` for the common case, without its calls.
    const { targets } = this;
    let count = 0;
    for (let at = plan + Plan.offsets, end = at + plans[plan + Plan.offsetCount]; at < end; at++) {
      const low = words[first + plans[at]];
      const high = cells.objects.high(words, first + plans[at]);
      if ((low | high) === 0) continue;
      const target = cells.cellOfWords(low, high);
      if (target < 0) this.strayCount++;
      else targets[count++] = target;
    }
    return count;
  }

  isLeaf(node: number): boolean {
    const span = this.cells.spanOf(node);
    return this.planOf(node, this.cells.wordsOf(span), this.cells.wordOf(node, span)) === NO_EDGES;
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

  /** Each edge, with where it is held. The target is NO_CELL for a reference that points outside the heap. */
  forEachEdge(node: number, visit: (target: number, slot: number) => unknown): void {
    const { cells } = this;
    const span = cells.spanOf(node);
    const words = cells.wordsOf(span);
    const first = cells.wordOf(node, span);
    const plan = this.planOf(node, words, first);
    if (plan === NO_EDGES) return;
    const plans = this.plans.items;
    const [firstOffset, endOffset] = [plan + Plan.offsets, plan + Plan.offsets + plans[plan + Plan.offsetCount]];
    const elementSize = plans[plan + Plan.elementSize];
    const end =
      elementSize === 0
        ? first + 1
        : Math.min(words.length, first + (cells.objects.length(words, first) >>> 0) * elementSize);
    for (let element = first; element < end; element += elementSize || 1) {
      if (elementSize === cells.objects.perPointer())
        element =
          skipNulls(cells.objects, words, element + plans[firstOffset], end + plans[firstOffset]) - plans[firstOffset];
      if (element >= end) break;
      for (let at = firstOffset; at < endOffset; at++) {
        const word = element + plans[at];
        const high = cells.objects.high(words, word);
        if ((words[word] | high) === 0) continue;
        if (visit(cells.cellOfWords(words[word], high), (word - first) * WORD_SIZE) === STOP) return;
      }
    }
    this.forEachImpliedEdge(node, plan, visit);
  }

  /** The edges that no slot of the object holds. */
  private forEachImpliedEdge(node: number, plan: number, visit: (target: number, slot: number) => unknown): void {
    const plans = this.plans.items;
    if (plans[plan + Plan.loaderAllocator] !== NO_CELL >>> 0)
      visit(plans[plan + Plan.loaderAllocator], LOADER_ALLOCATOR);
    if (plans[plan + Plan.hasDependents] === 0) return;
    const { dependents } = this;
    let index = partitionPoint(dependents.length, (at) => dependents[at].key >= node);
    for (; dependents.at(index)?.key === node; index++) visit(dependents[index].value, DEPENDENT_HANDLE);
  }

  describedEdgesOf(node: number): Edge[] {
    const edges: Edge[] = [];
    this.forEachEdge(node, (target, slot) => edges.push({ target, slot }));
    return edges;
  }

  /** The slot that holds the first edge from one node to the other. */
  slotOf(from: number, to: number): number | undefined {
    let found: number | undefined;
    this.forEachEdge(from, (target, slot) => {
      if (target === to) found ??= slot;
      return found === undefined ? undefined : STOP;
    });
    return found;
  }

  /** Like `slotOf`, for the edges that no slot holds. It takes no longer for a large array. */
  impliedSlotOf(from: number, to: number): number | undefined {
    const span = this.cells.spanOf(from);
    const plan = this.planOf(from, this.cells.wordsOf(span), this.cells.wordOf(from, span));
    let found: number | undefined;
    if (plan !== NO_EDGES) this.forEachImpliedEdge(from, plan, (target, slot) => target === to && (found ??= slot));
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
    const { objects } = this.cells;
    const length = objects.length(this.cells.wordsOf(span), this.cells.wordOf(node, span)) >>> 0;
    return Math.max(objects.smallestSize(), record.baseSize + record.componentSize * length);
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
    const { objects } = this.cells;
    const entry = findEntry(this.shapes.entries, objects.methodTableLow(words, first), objects.high(words, first));
    return entry < 0 ? this.addShape(node, words, first) : entry;
  }

  private addShape(node: number, words: Int32Array, first: number): number {
    const type = objectAt(this.clr, this.cells.addressOf(node))?.type;
    if (type) this.shapes.add(type);
    else this.strayCount++;
    const { objects } = this.cells;
    return findEntry(this.shapes.entries, objects.methodTableLow(words, first), objects.high(words, first));
  }

  private planOf(node: number, words: Int32Array, first: number): number {
    const entry = this.entryOf(node, words, first);
    if (entry < 0) return NO_EDGES;
    const plan = this.shapes.entries[entry + Shape.plan];
    return plan < 0 ? this.notePlan(entry) : plan;
  }

  private notePlan(entry: number): number {
    const { entries } = this.shapes;
    const typeIndex = entries[entry + Shape.typeIndex];
    return (entries[entry + Shape.plan] = this.planOfType[typeIndex] ??= this.makePlan(this.clr.types.all[typeIndex]));
  }

  private makePlan(type: ManagedType): number {
    const offsets = referenceOffsets(this.clr.memory, type).map((offset) => offset / WORD_SIZE);
    const elementSize = offsets.length > 0 ? type.record.componentSize / WORD_SIZE : 0;
    const loaderAllocator = this.cells.cellOf(loaderAllocatorOf(this.clr, type));
    const hasDependents = this.keyTypes.has(type);
    const hasOnlyReferences = loaderAllocator === NO_CELL && !hasDependents;
    if (hasOnlyReferences && offsets.length === 0) return NO_EDGES;
    const isSimple = hasOnlyReferences && elementSize === 0 && offsets.length <= FIRST_TARGET_CAPACITY;
    const plan = this.plans.length;
    for (const word of [offsets.length, elementSize, loaderAllocator, Number(hasDependents), Number(isSimple)].concat(
      offsets,
    ))
      this.plans.push(word);
    return plan;
  }

  private collectEdges(node: number): number {
    this.collected = 0;
    this.forEachEdge(node, this.collect);
    return this.collected;
  }

  private readonly collect = (target: number): void => {
    if (target < 0) return void this.strayCount++;
    if (this.collected === this.targets.length) this.targets = doubled(this.targets);
    this.targets[this.collected++] = target;
  };

  private reportProgress(): void {
    this.nextReport += VISITS_PER_REPORT;
    this.clr.reporter.progress('Following references, objects', this.visits);
  }
}

/** The first word of the first reference in [from, to) that is not null, or `to`. Large arrays are often mostly empty. */
function skipNulls(objects: ObjectWords, words: Int32Array, from: number, to: number): number {
  let word = from;
  while (word < to && (words[word] | objects.high(words, word)) === 0) word += objects.perPointer();
  return word;
}

export const graphOf = perOwner((clr: ManagedProcess) => new ObjectGraph(clr));
