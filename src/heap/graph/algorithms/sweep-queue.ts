import { onHugePages } from '../../../common/native-memory.js';

const NONE = -1;

/**
 * Nodes that wait for a visit, handed out in rising order, round and round like a lift.
 * Nodes are numbered in address order, so this reads the heap as a stream where a plain queue would jump about in it,
 * and it takes a bit per node however many wait. Each level of bits tells which words of the level below are not zero.
 */
export class SweepQueue {
  private readonly levels: Int32Array[] = [];
  private readonly bits: Int32Array;
  private word = 0;

  constructor(size: number) {
    let length = size;
    do {
      length = Math.max(1, Math.ceil(length / 32));
      this.levels.push(onHugePages(new Int32Array(length)));
    } while (length > 1);
    [this.bits] = this.levels;
  }

  add(node: number): void {
    const word = node >>> 5;
    const before = this.bits[word];
    this.bits[word] = before | (1 << (node & 31));
    if (before === 0 && word !== this.word) this.announce(word);
  }

  /** -1 when nothing waits. */
  take(): number {
    if (this.bits[this.word] === 0 && !this.advance()) return NONE;
    const bits = this.bits[this.word];
    const lowest = bits & -bits;
    this.bits[this.word] = bits ^ lowest;
    return this.word * 32 + 31 - Math.clz32(lowest);
  }

  private announce(word: number): void {
    const { levels } = this;
    for (let level = 1, index = word; level < levels.length; level++, index >>>= 5) {
      const before = levels[level][index >>> 5];
      levels[level][index >>> 5] = before | (1 << (index & 31));
      if (before !== 0) return;
    }
  }

  /** Moves to the next word that has a node, and takes that word out of the levels above. */
  private advance(): boolean {
    const { levels } = this;
    let word = this.firstFrom(this.word);
    if (word === NONE) word = this.firstFrom(0);
    if (word === NONE) return false;
    for (let level = 1, index = word; level < levels.length; level++, index >>>= 5) {
      if ((levels[level][index >>> 5] &= ~(1 << (index & 31))) !== 0) break;
    }
    this.word = word;
    return true;
  }

  private firstFrom(word: number): number {
    const { levels } = this;
    for (let level = 1, index = word; level < levels.length && index >>> 5 < levels[level].length; level++) {
      let bits = levels[level][index >>> 5] & (-1 << (index & 31));
      if (bits === 0) {
        index = (index >>> 5) + 1;
        continue;
      }
      for (index >>>= 5; ; bits = levels[level][index]) {
        index = index * 32 + 31 - Math.clz32(bits & -bits);
        if (--level === 0) return index;
      }
    }
    return NONE;
  }
}
