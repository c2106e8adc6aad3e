import { ifReadable } from '../../common/errors.js';
import { type Address, alignUp, prefixedHex } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import { partitionPoint } from '../../common/search.js';
import type { AllocationContext } from '../../dac/access/gc.js';
import { COLLECTION_WARNINGS, type HeapSpan, NO_WHOLE_HEAP, whyNoWholeHeap } from '../managed-heap.js';
import { objectAt } from '../managed-object.js';
import type { ManagedProcess } from '../managed-process.js';
import { ScanAhead } from './ahead/scan-ahead.js';
import { endOfAllocation } from './allocation-under-way.js';
import { BlockScanner, MOST_OBJECTS_IN_BLOCK } from './block-scanner.js';
import { findCoveredObject, findNextObject } from './find-next-object.js';
import { ObjectBatch } from './object-batch.js';
import { shapesOf, type ShapeTable } from './shape-table.js';

/** Heap memory from which no object could be read. */
export interface HeapGap {
  readonly cause: 'missing' | 'methodTable' | 'size';
  readonly start: Address;
  readonly end: Address;
  /** The object that ends at `start`. If its own method table was replaced by a smaller type's, the gap is its rest. */
  readonly previous?: Address;
}

/**
 * The one heap walk: every object of `spans`, free blocks included, in address order. It goes on after damage, at
 * the next object it can find. Unless the caller takes the gaps itself, they mark the result as partial.
 */
export function* walkHeap(
  clr: ManagedProcess,
  spans: readonly HeapSpan[] = clr.heap.spans(),
  onGap?: (gap: HeapGap) => void,
): Generator<ObjectBatch> {
  const { reporter } = clr;
  warnOfCollection(clr);
  if (spans.length === 0) return;
  const gaps = new GapSummary(clr);
  const walker = new SpanWalker(clr, spans[0], onGap ?? ((gap) => gaps.add(gap)));
  const total = spans.reduce((bytes, { start, end }) => bytes + end - start, 0);
  let done = 0;
  const ahead = ScanAhead.start(clr, spans, total);
  try {
    for (const [index, span] of spans.entries()) {
      for (let position = ahead ? yield* ahead.batchesOf(index) : span.start; position < span.end;) {
        position = walker.step(span, position);
        reporter.progress('Walking the heap', done + position - span.start, total);
        if (walker.batch.count > 0) yield walker.batch;
      }
      done += span.end - span.start;
    }
  } finally {
    ahead?.stop();
    for (const message of gaps.messages()) reporter.partial(message);
  }
}

/** Marks the result as partial if a collection was running. For whatever tells of the heap as a whole. */
export const warnOfCollection = perOwner((clr: ManagedProcess): void => {
  const { structuresValid, backgroundPhase } = clr.heap.layout();
  if (!structuresValid) clr.heap.warnOfMoves();
  else if (backgroundPhase) clr.reporter.partial(COLLECTION_WARNINGS.background);
  else if (ifReadable(() => isMarking(clr))) clr.reporter.partial(COLLECTION_WARNINGS.marking);
});

const MARK_BIT = 1;
const SPANS_SAMPLED = 32;

/** A collection stops all threads, and then takes back their allocation contexts. */
function isMarking(clr: ManagedProcess): boolean {
  if (clr.heap.allocationContexts().length > 0) return false;
  if (!clr.heap.layout().server) return clr.access.threads.store().gcThread !== 0;
  // The runtime does not name the server GC's threads, so only the marks tell. Every collection leaves gen0 all but
  // empty, which keeps this cheap where one has just ended.
  const spans = clr.heap.spans();
  const walker = new SpanWalker(clr, spans[0], () => {});
  const { batch } = walker;
  // A sample of the older generations is enough.
  const stride = Math.ceil(spans.length / SPANS_SAMPLED);
  return spans.some((span, index) => {
    if (span.generation !== 'gen0' && index % stride !== 0) return false;
    let position = span.start;
    do {
      position = walker.step(span, position);
      if (batch.addresses.subarray(0, batch.count).some((object) => clr.memory.u8(object) & MARK_BIT)) return true;
    } while (span.generation === 'gen0' && position < span.end);
    return false;
  });
}

/** Handles all that the scanner's loop stops for: new types, allocation contexts, missing memory and damage. */
class SpanWalker {
  readonly batch: ObjectBatch;
  private readonly shapes: ShapeTable;
  private readonly scanner: BlockScanner;
  private readonly contexts: readonly AllocationContext[];

  constructor(
    private readonly clr: ManagedProcess,
    firstSpan: HeapSpan,
    private readonly onGap: (gap: HeapGap) => void,
  ) {
    this.batch = new ObjectBatch(MOST_OBJECTS_IN_BLOCK, firstSpan);
    this.shapes = shapesOf(clr);
    this.scanner = new BlockScanner(clr.memory, this.shapes, clr.memory.pointerSize);
    this.contexts = clr.heap.allocationContexts();
  }

  /** Fills the batch from one block of memory, and returns where the next step starts. */
  step(span: HeapSpan, start: Address): Address {
    const { batch, scanner } = this;
    batch.span = span;
    batch.count = 0;
    let position = this.skipContexts(start);
    if (position >= span.end) return span.end;
    if (!scanner.load(position, span.end, this.clr.heap.alignmentIn(span.generation)))
      return this.skipGap('missing', span, position);

    while (position < scanner.end) {
      const stop = Math.min(scanner.end, this.contextFrom(position)?.pointer ?? Infinity);
      position = scanner.scan(position, stop, batch);
      if (position > span.end) return this.skipGap('size', span, batch.addresses[--batch.count]);
      if (position >= stop) {
        position = this.skipContexts(position);
        continue;
      }
      const type = objectAt(this.clr, position)?.type;
      if (!type) return this.skipDamage(span, position);
      this.shapes.add(type);
    }
    if (position >= span.end || batch.count === 0) return Math.min(position, span.end);
    // An object's size is trusted once the next object is found, so the last one waits for the next block.
    if (batch.count > 1) return batch.addresses[--batch.count];
    const isDamaged = this.clr.memory.has(position) && !objectAt(this.clr, position);
    return isDamaged ? this.skipDamage(span, position) : position;
  }

  /** No object is at `position`: either its method table is gone, or the object before it has a wrong size. */
  private skipDamage(span: HeapSpan, position: Address): Address {
    const { batch, clr } = this;
    const previous = batch.addresses[batch.count - 1];
    const allocated = endOfAllocation(clr, span, position, this.limitAfter(span, position), previous);
    if (allocated !== undefined) return allocated;
    if (
      batch.count === 0 ||
      previous + alignUp(batch.sizes[batch.count - 1], clr.heap.alignmentIn(span.generation)) !== position
    )
      return this.skipGap('methodTable', span, position);
    const end =
      findCoveredObject(clr, previous, position, this.limitAfter(span, previous)) ??
      findNextObject(clr, position, this.limitAfter(span, position));
    if (end - position >= this.clr.objectLayout.smallest)
      this.onGap({ cause: 'methodTable', start: position, end, previous });
    else this.onGap({ cause: 'size', start: batch.addresses[--batch.count], end });
    return end;
  }

  private limitAfter(span: HeapSpan, position: Address): Address {
    return Math.min(span.end, this.contextFrom(position + 1)?.pointer ?? Infinity);
  }

  private contextFrom(position: Address): AllocationContext | undefined {
    const { contexts } = this;
    return contexts.at(partitionPoint(contexts.length, (index) => contexts[index].pointer >= position));
  }

  /** The GC keeps room for a free object after each context's limit. */
  private skipContexts(start: Address): Address {
    let position = start;
    for (
      let context = this.contextFrom(position);
      context?.pointer === position;
      context = this.contextFrom(position)
    ) {
      position = Math.max(position, context.limit) + this.clr.objectLayout.smallest;
    }
    return position;
  }

  private skipGap(cause: HeapGap['cause'], span: HeapSpan, start: Address): Address {
    const end = findNextObject(this.clr, start, this.limitAfter(span, start));
    this.onGap({ cause, start, end });
    return end;
  }
}

const GAPS_NAMED = 5;

class GapSummary {
  private missingBytes = 0;
  private damagedBytes = 0;
  private damagedCount = 0;
  private readonly firstDamaged: string[] = [];

  constructor(private readonly clr: ManagedProcess) {}

  add({ cause, start, end }: HeapGap): void {
    if (cause === 'missing') this.missingBytes += end - start;
    else this.damagedBytes += end - start;
    if (cause !== 'missing' && this.damagedCount++ < GAPS_NAMED) {
      const fault = cause === 'size' ? 'an impossible size' : 'no valid method table';
      this.firstDamaged.push(`the object at ${prefixedHex(start)} has ${fault}; ${end - start} bytes were skipped.`);
    }
  }

  *messages(): Generator<string> {
    if (this.missingBytes > 0 || (this.damagedBytes > 0 && this.clr.dump.truncation)) {
      // Such a dump lacks method tables too, which must not pass for damage.
      yield `${NO_WHOLE_HEAP}: ${this.missingBytes + this.damagedBytes} bytes of it cannot be read. ${whyNoWholeHeap(this.clr.dump)}`;
      return;
    }
    // A collection writes its plan over dead objects, which is no damage, and has had its own warning.
    if (!this.clr.heap.layout().structuresValid) return;
    yield* this.firstDamaged;
    if (this.damagedCount > GAPS_NAMED) yield `${this.damagedCount - GAPS_NAMED} more damaged objects were skipped.`;
  }
}
