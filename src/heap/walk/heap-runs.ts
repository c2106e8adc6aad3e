import { type Address, alignUp } from '../../common/hex.js';
import type { HeapSpan } from '../managed-heap.js';
import type { ObjectBatch } from './object-batch.js';

/** A free block of this size is a run of its own. */
export const LARGE_FREE_BLOCK = 64 * 1024;

/** One large free block, or objects that follow each other with only small free blocks between them. */
export interface HeapRun {
  readonly span: HeapSpan;
  readonly start: Address;
  end: Address;
  readonly isFree: boolean;
  scatteredFreeBytes: number;
}

/** Divides the heap into objects and free space while it is walked. */
export class HeapRuns {
  /** The runs, in address order. */
  readonly runs: HeapRun[] = [];

  /** `freeType` is the index of the type of free blocks, or -1 if the batch is known to have none. */
  add({ span, count, addresses, sizes, types }: ObjectBatch, freeType: number, alignment: number): void {
    let start = addresses[0];
    let scattered = 0;
    for (let index = 0; freeType >= 0 && index < count; index++) {
      if (types[index] !== freeType) continue;
      if (sizes[index] < LARGE_FREE_BLOCK) {
        scattered += sizes[index];
        continue;
      }
      this.append(span, start, addresses[index], false, scattered);
      start = addresses[index] + sizes[index];
      scattered = 0;
      this.append(span, addresses[index], start, true, 0);
    }
    const end = addresses[count - 1] + alignUp(sizes[count - 1], alignment);
    this.append(span, start, Math.min(end, span.end), false, scattered);
  }

  private append(span: HeapSpan, start: Address, end: Address, isFree: boolean, scatteredFreeBytes: number): void {
    if (start >= end) return;
    const last = this.runs.at(-1);
    if (last?.end === start && last.span.start === span.start && last.isFree === isFree) {
      last.end = end;
      last.scatteredFreeBytes += scatteredFreeBytes;
    } else this.runs.push({ span, start, end, isFree, scatteredFreeBytes });
  }
}
