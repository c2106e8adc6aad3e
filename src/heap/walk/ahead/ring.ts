import type { Extent } from '../../../common/extents.js';
import type { MemoryRange } from '../../../minidump/dump.js';
import { MOST_OBJECTS_IN_BLOCK } from '../block-scanner.js';
import { ObjectArrays } from '../object-batch.js';

export const SLOT_COUNT = 5;
/** Enough for a region of 4 MiB. */
const BLOCKS_IN_SLOT = 17;

/** Who walks a span. */
export enum Claim {
  open,
  main,
  helper,
  scanned,
}

/** The words of `Ring.state`. */
export enum State {
  /** The span that the main thread is at. */
  mainSpan,
  slotsRead,
  isStopped,
  length,
}

export interface AlignedSpan extends Extent {
  readonly alignment: number;
}

export interface HelperData {
  readonly shared: SharedArrayBuffer;
  readonly spans: readonly AlignedSpan[];
  readonly pointerSize: 4 | 8;
  readonly fileDescriptor: number;
  readonly ranges: readonly MemoryRange[];
}

/** What the helper made of one span. */
export interface Slot {
  /** The address at which it stopped, then each block's count of objects; 0 after the last. */
  readonly summary: Float64Array;
  readonly blocks: readonly ObjectArrays[];
}

const SUMMARY_BYTES = (BLOCKS_IN_SLOT + 1) * Float64Array.BYTES_PER_ELEMENT;
const BLOCK_BYTES = ObjectArrays.bytesFor(MOST_OBJECTS_IN_BLOCK);
const SLOT_BYTES = SUMMARY_BYTES + BLOCKS_IN_SLOT * BLOCK_BYTES;

/** The memory that the main thread and its helper share. Slots are filled and read in turn. */
export class Ring {
  readonly slots: readonly Slot[];
  readonly state: Int32Array;
  /** This array is indexed by span. */
  readonly claims: Int32Array;

  constructor(readonly shared: SharedArrayBuffer) {
    this.slots = Array.from({ length: SLOT_COUNT }, (_, slot) => ({
      summary: new Float64Array(shared, slot * SLOT_BYTES, BLOCKS_IN_SLOT + 1),
      blocks: Array.from(
        { length: BLOCKS_IN_SLOT },
        (_, block) =>
          new ObjectArrays(MOST_OBJECTS_IN_BLOCK, shared, slot * SLOT_BYTES + SUMMARY_BYTES + block * BLOCK_BYTES),
      ),
    }));
    const words = new Int32Array(shared, SLOT_COUNT * SLOT_BYTES);
    this.state = words.subarray(0, State.length);
    this.claims = words.subarray(State.length);
  }

  static create(spanCount: number): Ring {
    return new Ring(
      new SharedArrayBuffer(SLOT_COUNT * SLOT_BYTES + (State.length + spanCount) * Int32Array.BYTES_PER_ELEMENT),
    );
  }
}
