/** From index `start`, the same `period` items follow one another `repeats` times. */
export interface Cycle {
  readonly start: number;
  readonly period: number;
  readonly repeats: number;
}

const LONGEST_PERIOD = 256;
const FEWEST_REPEATS = 3;
/** A shorter run is easier to read in full than as a summary. */
const SHORTEST_RUN = 20;

/** The runs of a recursion, in order and without overlap. `keys` stands for the frames: their IPs, or their methods. */
export function findCycles<Key>(keys: readonly Key[]): Cycle[] {
  const cycles: Cycle[] = [];
  for (let start = 0; start + SHORTEST_RUN <= keys.length;) {
    const cycle = longestCycleAt(keys, start);
    if (cycle) cycles.push(cycle);
    start += cycle ? cycle.period * cycle.repeats : 1;
  }
  return cycles;
}

function longestCycleAt<Key>(keys: readonly Key[], start: number): Cycle | undefined {
  let best: Cycle | undefined;
  let covered = SHORTEST_RUN - 1;
  for (let period = 1; period <= LONGEST_PERIOD && start + period * FEWEST_REPEATS <= keys.length; period++) {
    // A multiple of a period that repeats finds the same run again.
    if (best && period % best.period === 0 && period < covered) continue;
    let end = start + period;
    while (end < keys.length && keys[end] === keys[end - period]) end++;
    const repeats = Math.floor((end - start) / period);
    if (repeats >= FEWEST_REPEATS && repeats * period > covered)
      [best, covered] = [{ start, period, repeats }, repeats * period];
  }
  return best;
}
