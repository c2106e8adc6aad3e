import { damagedGcInfo } from './bit-reader.js';
import { offsetUnit } from './encoding.js';
import type { GcInfo } from './gc-info.js';
import type { Slot } from './slots.js';

/** No real method is longer, and each offset of a range is looked up. */
const LONGEST_CODE = 1 << 24;

/** A safe point lists all that is live at it. Within an interruptible range, each change lists only the difference. */
export interface LivenessEvent {
  /** In bytes from the start of the code. That of a safe point is the return address of its call. */
  readonly offset: number;
  readonly kind: 'safePoint' | 'interruptible' | 'change' | 'uninterruptible';
  readonly live: readonly Slot[];
  readonly dead: readonly Slot[];
}

/** The liveness of the tracked slots through the whole method, in the order of the code. */
export function livenessEvents(info: GcInfo): LivenessEvent[] {
  const { encoding, header } = info;
  const unit = offsetUnit(encoding);
  const events: LivenessEvent[] = [];
  const add = (
    offset: number,
    kind: LivenessEvent['kind'],
    live: readonly Slot[] = [],
    dead: readonly Slot[] = [],
  ): void => {
    if (kind !== 'change' || live.length + dead.length > 0) events.push({ offset, kind, live, dead });
  };
  for (const { start, end } of header.ranges) {
    if (end * unit > Math.min(header.codeSize, LONGEST_CODE)) throw damagedGcInfo();
    add(start * unit, 'interruptible');
    let before: readonly Slot[] = [];
    for (let offset = start * unit; offset < end * unit; offset += unit) {
      // An aborted frame is looked up in the ranges alone.
      const [earlier, now] = [before, info.liveAt(offset, 'aborted') ?? []];
      add(
        offset,
        'change',
        now.filter((slot) => !earlier.includes(slot)),
        earlier.filter((slot) => !now.includes(slot)),
      );
      before = now;
    }
    add(end * unit, 'uninterruptible');
    add(end * unit, 'change', [], before);
  }
  for (const point of header.safePoints) {
    const offset = point * unit + encoding.callBias;
    add(offset, 'safePoint', info.liveAt(offset, 'call'));
  }
  return events.sort((a, b) => a.offset - b.offset);
}
