// How long a program with a 300 MB heap stands still for each way of reading it, by its own clock. See docs/live.md.
import { execFile } from 'node:child_process';
import { rmSync } from 'node:fs';
import { loadavg } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs, promisify } from 'node:util';
import { build } from '../dumps/lib/build.mjs';
import { exercise, withProgram } from '../dumps/lib/capture.mjs';
import { askWatched, watchedSpec } from '../dumps/lib/watched.mjs';

const HEAP_BYTES = 300e6;
const ITEM_BYTES = 32;
const SETTLE_MS = 300;
const SOS = fileURLToPath(new URL('../dist/sos.cjs', import.meta.url));

const { values } = parseArgs({ options: { runs: { type: 'string', default: '5' }, runtime: { type: 'string' } } });
const spec = { ...watchedSpec(HEAP_BYTES / ITEM_BYTES), runtime: values.runtime, timeoutSeconds: 3600 };

const rows = await withProgram(spec, build(spec), async (program) => {
  await exercise(spec, program);
  const [pid, dump] = [String(program.child.pid), join(program.folder, 'heap.dmp')];
  const ways = [
    { name: 'createdump, through sos collect', words: ['collect', pid, '-o', dump] },
    { name: 'clrstack -all', words: ['--pid', pid, 'clrstack', '-all'], limit: 1 / 4 },
    { name: 'dumpheap -stat', words: ['--pid', pid, 'dumpheap', '-stat'], limit: 1 / 2 },
    { name: 'dumpheap -stat -live', words: ['--pid', pid, 'dumpheap', '-stat', '-live'], limit: 1 / 2 },
    { name: 'triage', words: ['triage', '--pid', pid], limit: 1 / 2 },
  ].map((way) => ({ ...way, pauses: [] }));
  const longestPauseMs = async () => {
    await sleep(SETTLE_MS);
    return (await askWatched(program.child, () => program.output)).pauseMicroseconds / 1000;
  };
  // The ways take turns, so that a change in the machine's load meets them all.
  for (let run = 0; run < Number(values.runs); run++) {
    for (const { words, pauses } of ways) {
      await longestPauseMs();
      await promisify(execFile)(process.execPath, [SOS, ...words], {
        env: { PATH: process.env.PATH, HOME: process.env.HOME },
      });
      pauses.push(await longestPauseMs());
      rmSync(dump, { force: true });
    }
  }
  return ways.map(({ pauses, ...way }) => ({ ...way, pauses: pauses.sort((a, b) => a - b) }));
});

const median = ({ pauses }) => (pauses[(pauses.length - 1) >> 1] + pauses[pauses.length >> 1]) / 2;
const percent = (share) => `${Math.round(share * 100)}%`;
console.log(`| Way | Median pause, ms | Range | Of createdump's | Limit |\n|---|---|---|---|---|`);
for (const row of rows) {
  const { name, pauses, limit } = row;
  const share = median(row) / median(rows[0]);
  const range = `${Math.round(pauses[0])} to ${Math.round(pauses.at(-1))}`;
  console.log(
    `| ${name} | ${Math.round(median(row))} | ${range} | ${percent(share)} | ${limit ? percent(limit) : ''} |`,
  );
  if (share >= limit) process.exitCode = 1;
}
console.log(
  `\nThe load average was ${loadavg()[0].toFixed(1)}.${process.exitCode ? ' A pause is over its limit.' : ''}`,
);
