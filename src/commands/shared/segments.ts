import type { GcSegment, Generation } from '../../dac/access/gc.js';
import { committedStart } from '../../heap/managed-heap.js';
import { asHex, type Hex } from '../framework/result.js';

export interface SegmentRow {
  readonly heap: number;
  readonly generation: Generation;
  readonly segment: Hex;
  readonly start: Hex;
  readonly end: Hex;
  readonly committedStart: Hex;
  readonly committedEnd: Hex;
  readonly reservedEnd: Hex;
  readonly allocatedSize: number;
  readonly committedSize: number;
}

export function segmentRow(segment: GcSegment): SegmentRow {
  return {
    heap: segment.heap,
    generation: segment.generation,
    segment: asHex(segment.address),
    start: asHex(segment.start),
    end: asHex(segment.end),
    committedStart: asHex(committedStart(segment)),
    committedEnd: asHex(segment.committedEnd),
    reservedEnd: asHex(segment.reservedEnd),
    allocatedSize: segment.end - segment.start,
    committedSize: segment.committedEnd - committedStart(segment),
  };
}
