import type { Cycle } from '../../threads/stacks/frame-cycles.js';
import { grouped } from '../framework/text.js';

/** The lines of each item, with all but the first round of each cycle replaced by a line that tells what was left out. */
export function* foldedLines<Item>(
  items: Iterable<Item>,
  cycles: readonly Cycle[],
  indent: string,
  linesOf: (item: Item) => Iterable<string>,
): Generator<string> {
  let index = 0;
  let upcoming = 0;
  for (const item of items) {
    const cycle = cycles.at(upcoming);
    const isFolded = cycle !== undefined && index >= cycle.start + cycle.period;
    index++;
    if (!isFolded) yield* linesOf(item);
    else if (index === cycle.start + cycle.period * cycle.repeats) {
      upcoming++;
      const { period, repeats } = cycle;
      const subject = period === 1 ? 'the frame above repeats' : `the ${period} frames above repeat`;
      yield `${indent}... ${subject} ${grouped(repeats - 1)} more times`;
    }
  }
}
