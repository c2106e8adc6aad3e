// A thread that scans spans ahead of the heap walk. It knows only the types that the walk has met, and at anything
// unusual it stops and leaves the rest of the span to the walk, so the walk's answers never depend on it.
import { type MessagePort, parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import { rangeMemory } from '../../../minidump/range-memory.js';
import { BlockScanner } from '../block-scanner.js';
import { EMPTY, Shape } from '../shape-table.js';
import { type AlignedSpan, Claim, type HelperData, Ring, type Slot, SLOT_COUNT, State } from './ring.js';

/** The spans nearer than this are left to the main thread, which would be there before they are done. */
const LEAD = 4;

const { shared, spans, pointerSize, fileDescriptor, ranges } = workerData as HelperData;
const { slots, state, claims } = new Ring(shared);
const shapes: { entries: Int32Array } = { entries: new Int32Array(Shape.stride).fill(EMPTY) };
const scanner = new BlockScanner(rangeMemory(fileDescriptor, ranges), shapes, pointerSize);

function takeNewestShapes(port: MessagePort): void {
  for (let received; (received = receiveMessageOnPort(port));) shapes.entries = received.message as Int32Array;
}

function fill({ summary, blocks }: Slot, { start, end, alignment }: AlignedSpan): void {
  let position = start;
  summary.fill(0);
  let last = -1;
  for (let block = 0; block < blocks.length && position < end && scanner.load(position, end, alignment); block++) {
    blocks[block].count = 0;
    const next = scanner.scan(position, scanner.end, blocks[block]);
    if (next > end || next === position) break;
    summary[block + 1] = blocks[block].count;
    position = next;
    last = block;
    if (next < scanner.end) break;
  }
  // If no object follows the last one, its own size may be what is wrong, which is for the walk to judge.
  summary[0] = position < end && last >= 0 ? blocks[last].addresses[--summary[last + 1]] : position;
}

/** False once the walk has ended. */
function awaitFreeSlot(filled: number): boolean {
  for (let read; filled - (read = Atomics.load(state, State.slotsRead)) >= SLOT_COUNT;)
    Atomics.wait(state, State.slotsRead, read);
  return Atomics.load(state, State.isStopped) === 0;
}

for (let span = 0, filled = 0; parentPort && awaitFreeSlot(filled); span++) {
  span = Math.max(span, Atomics.load(state, State.mainSpan) + LEAD);
  if (span >= spans.length) break;
  if (Atomics.compareExchange(claims, span, Claim.open, Claim.helper) !== Number(Claim.open)) continue;
  takeNewestShapes(parentPort);
  fill(slots[filled % SLOT_COUNT], spans[span]);
  // If the main thread has come this far meanwhile, it has taken the span back, and the slot is still free.
  if (Atomics.compareExchange(claims, span, Claim.helper, Claim.scanned) === Number(Claim.helper)) filled++;
}
