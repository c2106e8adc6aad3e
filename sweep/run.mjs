// Dumps programs that we did not write at random moments, and checks what sos makes of each dump.
import { spawnSync } from 'node:child_process';
import { mkdirSync, rmSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { cachePath } from '../dumps/lib/cache.mjs';
import { CHECKS, judge } from './checks.mjs';
import { sweepPath } from './installations.mjs';
import { PROGRAMS } from './programs.mjs';
import { StoppedProcess } from './stopped-process.mjs';

const LONGEST_RUN_MS = 600;
const IDLE_SHARE = 0.15;
const SOS_TIMEOUT_MS = 300_000;

const { values: options } = parseArgs({
  options: {
    dumps: { type: 'string', default: '24' },
    programs: { type: 'string', default: PROGRAMS.map(({ name }) => name).join() },
    runtimes: { type: 'string', default: '8.0,10.0,11.0' },
  },
});
const dumpsOfEach = Number(options.dumps);
const programs = options.programs.split(',').map((wanted) => PROGRAMS.find(({ name }) => name === wanted));
if (!(dumpsOfEach >= 1) || programs.includes(undefined)) {
  console.error(
    `Usage: npm run sweep -- [--dumps N] [--programs ${PROGRAMS.map(({ name }) => name)}] [--runtimes 8.0,…]`,
  );
  process.exit(2);
}

const totals = { passed: 0, collecting: 0, failed: 0 };
let running;
// A stopped program would otherwise stay for ever.
for (const signal of ['SIGINT', 'SIGTERM']) {
  process.on(signal, () => Promise.resolve(running?.end()).finally(() => process.exit(1)));
}

function examine(path, words = []) {
  const args = [
    sweepPath('..', 'dist', 'sos.cjs'),
    path,
    ...words,
    '--json',
    ...CHECKS.map(({ command }) => `!${command}`),
  ];
  const run = spawnSync(process.execPath, args, { encoding: 'utf8', maxBuffer: Infinity, timeout: SOS_TIMEOUT_MS });
  const { faults, wasCollecting } = judge(run);
  if (faults.length > 0) {
    totals.failed++;
    console.log([`FAILED ${path}`, ...faults.slice(0, 10)].join('\n  '));
    return;
  }
  totals.passed++;
  if (wasCollecting) totals.collecting++;
  rmSync(path);
}

async function sweep(program, runtime) {
  const pathOf = (pid, number) => cachePath('sweep', 'dumps', `${program.name}@${runtime}-${pid}-${number}.core`);
  try {
    if (program.sweep) return await program.sweep(runtime, { count: dumpsOfEach, pathOf, examine });
    for (let taken = 0; taken < dumpsOfEach;) {
      running ??= await StoppedProcess.start(program, runtime);
      if (await running.runFor(Math.random() * LONGEST_RUN_MS, Math.random() >= IDLE_SHARE)) {
        const path = pathOf(running.child.pid, ++taken);
        if (running.dump(path)) examine(path);
        else console.log(`createdump crashed on ${program.name}, so there is one dump less.`);
      } else {
        await running.end();
        running = undefined;
      }
    }
  } catch (error) {
    totals.failed++;
    console.log(`FAILED ${program.name} on .NET ${runtime}: ${error.message}`);
  } finally {
    await running?.end();
    running = undefined;
  }
}

mkdirSync(cachePath('sweep', 'dumps'), { recursive: true });
for (const program of programs) {
  for (const runtime of options.runtimes.split(',')) {
    if (program.runtimes?.includes(runtime) === false) continue;
    await sweep(program, runtime);
    const { passed, collecting, failed } = totals;
    console.log(
      `After ${program.name} on .NET ${runtime}: ${passed} passed (${collecting} during a collection), ${failed} failed.`,
    );
  }
}
process.exitCode = totals.failed > 0 ? 1 : 0;
