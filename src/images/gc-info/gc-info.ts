// The JIT's record of where a method keeps references, at each place where a collection can stop it.
import { type Address, alignUp } from '../../common/hex.js';
import type { Memory } from '../../minidump/memory.js';
import { BitReader, damagedGcInfo } from './bit-reader.js';
import { type Encoding, offsetUnit } from './encoding.js';
import { type Header, readHeader } from './header.js';
import { readSlotTable, type Slot, type SlotTable } from './slots.js';

const CHUNK_BITS = 6;
const CHUNK_LENGTH = 1 << CHUNK_BITS;
const BYTE = 8;

/** Why a frame is where it is: in a call, stopped at any instruction, or left by an exception. */
export type Suspension = 'call' | 'active' | 'aborted';

export class GcInfo {
  readonly header: Header;
  readonly slots: SlotTable;
  /** Stays at the start of the liveness tables. */
  private readonly tables: BitReader;

  constructor(
    memory: Pick<Memory, 'u8'>,
    address: Address,
    readonly encoding: Encoding,
  ) {
    this.tables = new BitReader(memory, address);
    this.header = readHeader(this.tables, encoding);
    this.slots = readSlotTable(this.tables, encoding);
  }

  /** The tracked slots that are live at a byte offset into the method; undefined where no collection can happen. */
  liveAt(offset: number, suspension: Suspension): Slot[] | undefined {
    const unit = offsetUnit(this.encoding);
    const inCall = (offset - this.encoding.callBias) / unit;
    // A call that is recorded before its end says nothing of its result, so it cannot describe a frame that has it.
    const isAtCall = suspension === 'call' || (suspension === 'active' && this.encoding.callBias === 0);
    const safePoint = isAtCall ? this.header.safePoints.indexOf(inCall) : -1;
    const position = this.positionInRanges(suspension === 'call' ? inCall : offset / unit);
    if (safePoint < 0 && position === undefined) return undefined;

    const { tracked } = this.slots;
    if (tracked.length === 0) return [];
    const live = safePoint >= 0 ? this.liveAtSafePoint(safePoint) : this.liveInRanges(position!);
    return live.map((index) => tracked[index]);
  }

  /** The first byte offset from `offset` on at which the method can be stopped. */
  nextInterruptible(offset: number): number | undefined {
    const unit = offsetUnit(this.encoding);
    const range = this.header.ranges.find(({ end }) => end * unit > offset);
    return range && Math.max(range.start * unit, offset);
  }

  /** The ranges count as if they lay end to end. */
  private positionInRanges(offset: number): number | undefined {
    let before = 0;
    for (const { start, end } of this.header.ranges) {
      if (offset >= start && offset < end) return before + offset - start;
      before += end - start;
    }
    return undefined;
  }

  /** Either each safe point has a bit for each slot, or it has a pointer to a set that others may share. */
  private liveAtSafePoint(index: number): number[] {
    const reader = this.tables.at(this.tables.position);
    if (!reader.flag()) return this.plainSet(reader.at(reader.position + index * this.slots.tracked.length));
    const width = reader.unsigned(this.encoding.bases.pointerWidth) + 1;
    const sets = alignUp(reader.position + this.header.safePoints.length * width, BYTE);
    return this.slotSet(reader.at(sets + reader.at(reader.position + index * width).bits(width)));
  }

  /** A chunk of code lists the slots that it uses, the state of each at its end, and where each changes. */
  private liveInRanges(position: number): number[] {
    const { safePoints, ranges } = this.header;
    const safePointBits = safePoints.length && 1 + safePoints.length * this.slots.tracked.length;
    const pointers = this.tables.at(this.tables.position + safePointBits);
    const width = pointers.unsigned(this.encoding.bases.pointerWidth);
    const chunkCount = Math.ceil(ranges.reduce((sum, { start, end }) => sum + end - start, 0) / CHUNK_LENGTH);
    const chunks = alignUp(pointers.position + chunkCount * width, BYTE);

    const own = Math.floor(position / CHUNK_LENGTH);
    // A chunk in which nothing changes is left out, and keeps the final state of the last one before it.
    for (let chunk = own; chunk >= 0 && width > 0; chunk--) {
      const pointer = pointers.at(pointers.position + chunk * width).bits(width);
      if (pointer === 0) continue;
      const reader = pointers.at(chunks + pointer - 1);
      const used = this.slotSet(reader);
      const atEnd = used.map(() => reader.flag());
      return used.filter((_, index) => {
        let isLive = atEnd[index];
        while (chunk === own && reader.flag()) if (reader.bits(CHUNK_BITS) > position % CHUNK_LENGTH) isLive = !isLive;
        return isLive;
      });
    }
    return [];
  }

  private plainSet(reader: BitReader): number[] {
    return [...this.slots.tracked.keys()].filter(() => reader.flag());
  }

  /** A bit for each slot, or the lengths of alternating runs that begin with slots outside the set. */
  private slotSet(reader: BitReader): number[] {
    if (!reader.flag()) return this.plainSet(reader);
    const { run, skip } = this.encoding.bases;
    const [outsideBase, insideBase] = reader.flag() ? [run, skip] : [skip, run];
    const count = this.slots.tracked.length;
    const members: number[] = [];
    let next = reader.unsigned(outsideBase);
    while (next < count) {
      const end = next + reader.unsigned(insideBase) + 1;
      if (end > count) throw damagedGcInfo();
      while (next < end) members.push(next++);
      if (next < count) next += reader.unsigned(outsideBase) + 1;
    }
    return members;
  }
}
