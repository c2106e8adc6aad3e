import { onHugePages } from '../../common/native-memory.js';
import type { Address } from '../../common/hex.js';
import type { ManagedProcess } from '../managed-process.js';
import { BLOCK_SIZE } from './block-scanner.js';
import type { ObjectBatch } from './object-batch.js';

const LONGEST_PREVIEW = 1024;
const FIRST_CAPACITY = 1024;

/** Strings with one text. */
export interface StringGroup {
  readonly count: number;
  /** The size of each copy. */
  readonly size: number;
  readonly first: Address;
}

/** Counts each distinct text, over batches that hold only strings. It keeps no text, only where the first copy lies. */
export class StringTotals {
  private distinct = 0;
  /** Open-addressed pairs of a hash and a group's number plus one. */
  private table = new Int32Array(FIRST_CAPACITY * 4);
  /** Triples of first address, size and count, by group. */
  private totals = new Float64Array(FIRST_CAPACITY * 3);
  private readonly block = Buffer.alloc(BLOCK_SIZE * 2);
  private readonly units = new Uint16Array(this.block.buffer);

  constructor(private readonly clr: ManagedProcess) {}

  add({ count, addresses, sizes }: ObjectBatch): void {
    const { block, units } = this;
    const { characters, stringBaseSize } = this.clr.objectLayout;
    const origin = addresses[0];
    const loaded = this.clr.memory.read(
      origin,
      block.subarray(0, Math.min(block.length, addresses[count - 1] + sizes[count - 1] - origin)),
    );
    for (let index = 0; index < count; index++) {
      const start = addresses[index] - origin + characters;
      const byteCount = sizes[index] - stringBaseSize;
      // The smallest size is shared by the empty string and those of one character, so the length is part of the text.
      const [from, to] = [start - 4, start + byteCount];
      const hash = to <= loaded ? hashOf(units, from / 2, to / 2, 0) : this.hashInMemory(origin + from, origin + to);
      this.count(addresses[index], sizes[index], hash);
    }
  }

  /** The strings with at least `leastCount` copies, in the order of their first occurrence. */
  groups(leastCount = 1): StringGroup[] {
    const groups: StringGroup[] = [];
    for (let at = 0; at < this.distinct * 3; at += 3) {
      const count = this.totals[at + 2];
      if (count >= leastCount) groups.push({ first: this.totals[at], size: this.totals[at + 1], count });
    }
    return groups;
  }

  /** A string's length, and at most its first 1,024 characters. */
  preview(string: Address): { length: number; text: string } {
    const { memory } = this.clr;
    const length = memory.u32(string + this.clr.objectLayout.length);
    return { length, text: memory.utf16(string + this.clr.objectLayout.characters, Math.min(length, LONGEST_PREVIEW)) };
  }

  private count(address: Address, size: number, hash: number): void {
    const { table, totals } = this;
    const mask = table.length - 2;
    let slot = (hash << 1) & mask;
    for (; table[slot + 1] !== 0; slot = (slot + 2) & mask) {
      const at = (table[slot + 1] - 1) * 3;
      if (table[slot] === hash && totals[at + 1] === size && this.areEqual(totals[at], address, size))
        return void totals[at + 2]++;
    }
    const at = this.distinct++ * 3;
    [totals[at], totals[at + 1], totals[at + 2]] = [address, size, 1];
    [table[slot], table[slot + 1]] = [hash, this.distinct];
    if (this.distinct * 3 === totals.length) this.grow();
  }

  private grow(): void {
    const { table: old, totals } = this;
    this.totals = onHugePages(new Float64Array(totals.length * 2));
    this.totals.set(totals);
    const table = (this.table = onHugePages(new Int32Array(old.length * 2)));
    const mask = table.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let slot = (old[from] << 1) & mask;
      while (table[slot + 1] !== 0) slot = (slot + 2) & mask;
      table[slot] = old[from];
      table[slot + 1] = old[from + 1];
    }
  }

  private hashInMemory(start: Address, end: Address): number {
    let hash = 0;
    for (let at = start; at < end; at += BLOCK_SIZE) {
      const bytes = Uint8Array.from(this.clr.memory.bytes(at, Math.min(BLOCK_SIZE, end - at)));
      hash = hashOf(new Uint16Array(bytes.buffer), 0, bytes.length / 2, hash);
    }
    return hash;
  }

  private areEqual(first: Address, second: Address, size: number): boolean {
    const { memory } = this.clr;
    const end = this.clr.objectLayout.characters + size - this.clr.objectLayout.stringBaseSize;
    for (let at: number = this.clr.objectLayout.length; at < end; at += BLOCK_SIZE) {
      const length = Math.min(BLOCK_SIZE, end - at);
      if (!memory.bytes(first + at, length).equals(memory.bytes(second + at, length))) return false;
    }
    return true;
  }
}

/** Continues `hash` over more units, so that a text hashes alike in one piece and in several. */
function hashOf(units: Uint16Array, from: number, to: number, hash: number): number {
  let result = hash;
  for (let index = from; index < to; index++) {
    result = Math.imul(result ^ units[index], 0x5bd1e995);
    result ^= result >>> 15;
  }
  return result;
}
