/** The same seed gives the same numbers on every machine (SplitMix32). */
export class Random {
  constructor(private state: number) {}

  /** From 0 up to `bound`, which is left out. */
  below(bound: number): number {
    let mixed = (this.state = (this.state + 0x9e3779b9) | 0);
    mixed = Math.imul(mixed ^ (mixed >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return Math.floor((((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32) * bound);
  }

  oneIn(count: number): boolean {
    return this.below(count) === 0;
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)];
  }

  /** Small values and zeros are frequent, as in real data, so that a parser gets past its first count. */
  bytes(length: number): Buffer {
    const bounds = this.pick([[256], [1, 256], [1, 4, 16, 256]]);
    const bytes = Buffer.alloc(length);
    for (let index = 0; index < length; index++) bytes[index] = this.below(this.pick(bounds));
    return bytes;
  }
}
