import { describe, expect, it } from 'vitest';
import { findCycles } from '../../../src/threads/stacks/frame-cycles.js';

const cyclesOf = (text) => findCycles([...text]);

describe('findCycles', () => {
  it('finds each run with its shortest period', () => {
    expect(cyclesOf(`xy${'abc'.repeat(30)}az${'q'.repeat(25)}`)).toEqual([
      { start: 2, period: 3, repeats: 30 },
      { start: 94, period: 1, repeats: 25 },
    ]);
  });

  it('prefers a long cycle to the repetition inside its rounds', () => {
    expect(cyclesOf(`${'a'.repeat(22)}b`.repeat(10))).toEqual([{ start: 0, period: 23, repeats: 10 }]);
  });

  it('leaves short runs alone', () => {
    expect(cyclesOf(`${'ab'.repeat(9)}cdefgh`)).toEqual([]);
    expect(cyclesOf('abcdefghijklm'.repeat(2))).toEqual([]);
  });
});
