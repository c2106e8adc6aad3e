// The program that the tests and the benchmark of --pid look at. It is in no catalogue, because nobody dumps it.
import { setTimeout as sleep } from 'node:timers/promises';

export const watchedSpec = (items, ...modes) => ({
  name: 'watched',
  program: 'watched',
  args: [String(items), ...modes],
});

/** Has the program add an item and report. `output` gives all that the program has printed so far. */
export async function askWatched(child, output) {
  const reports = () => [...output().matchAll(/^NOW (.*)\n/gm)];
  const { length } = reports();
  child.stdin.write('\n');
  while (reports().length === length) {
    if (child.exitCode !== null || child.signalCode !== null) throw new Error(`the program has ended:\n${output()}`);
    await sleep(10);
  }
  return JSON.parse(reports()[length][1]);
}
