// How long `sos debug` takes to reach Main, and to take a step. See docs/live.md.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { loadavg } from 'node:os';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { build, commandLine } from '../dumps/lib/build.mjs';

const SOS = [process.execPath, fileURLToPath(new URL('../dist/sos.cjs', import.meta.url)), 'debug', '--'];
const LAUNCH_LIMIT_MS = 600;
const STEP_LIMIT_MS = 50;
/** A stop, and the text of its line. */
const STOP = /, on thread .*\n +\d+ .*\n/;

const { values } = parseArgs({ options: { runs: { type: 'string', default: '7' } } });
const spec = { program: 'stepping', properties: { Configuration: 'Debug' } };
const program = commandLine(spec, build(spec));

/** `until` sends a line, and gives the milliseconds until the pattern is printed. At first it counts from the start. */
function start([file, ...args]) {
  let [from, output, isEnded, wake] = [performance.now(), '', false, () => {}];
  const child = spawn(file, args, { stdio: ['pipe', 'pipe', 'inherit'] });
  child.stdout.setEncoding('utf8').on('data', (text) => ((output += text), wake()));
  const ended = once(child, 'close').then(() => ((isEnded = true), wake()));
  return {
    async until(pattern, line) {
      if (line) [from, output] = [performance.now(), ''];
      if (line) child.stdin.write(`${line}\n`);
      while (!pattern.test(output)) {
        if (isEnded) throw new Error(`${file} ended without printing ${pattern}: ${output}`);
        await new Promise((resolve) => (wake = resolve));
      }
      return performance.now() - from;
    },
    end: () => (child.stdin.end(), ended),
  };
}

const times = { alone: [], launch: [], next: [], step: [], awaits: [], print: [], condition: [] };
for (let run = 0; run < Number(values.runs); run++) {
  const alone = start([...program, 'Calls.Trace']);
  times.alone.push(await alone.until(/arguments/));
  await alone.end();

  const calls = start([...SOS, ...program, 'Calls.Run']);
  times.launch.push(await calls.until(STOP));
  await calls.until(STOP, 'break Calls::Run; go');
  for (let count = 0; count < 10; count++) times.next.push(await calls.until(STOP, 'next'));
  for (let count = 0; count < 10; count++) times.step.push(await calls.until(STOP, 'step'));
  for (let count = 0; count < 5; count++) {
    await calls.until(STOP, 'step');
    times.print.push(await calls.until(/ = .*\n/, 'print'));
  }
  await calls.end();

  const awaits = start([...SOS, ...program, 'Awaits.Run']);
  await awaits.until(STOP);
  await awaits.until(STOP, 'break Fetch if id == 3; go');
  await awaits.until(STOP, 'next 3');
  for (let count = 0; count < 6; count++) times.awaits.push(await awaits.until(STOP, 'next'));
  await awaits.end();

  const loop = start([...SOS, ...program, 'Loops.Count']);
  await loop.until(STOP);
  await loop.until(STOP, 'break Tick if count % 20 == 0; go');
  // The program sleeps for 10 ms in each round.
  times.condition.push((await loop.until(STOP, 'go')) / 20 - 10);
  await loop.end();
}

const sorted = (name) => times[name].toSorted((a, b) => a - b);
const median = (name) => sorted(name)[times[name].length >> 1];
console.log('| What | Median, ms | Range | Limit |\n|---|---|---|---|');
for (const [what, name, limit] of [
  ["the program alone, to Main's first output", 'alone'],
  ['sos debug, to the stop in Main', 'launch', median('alone') + LAUNCH_LIMIT_MS],
  ['next, with its source line', 'next', STEP_LIMIT_MS],
  ['step, with its source line', 'step', STEP_LIMIT_MS],
  ['next in an async method', 'awaits', STEP_LIMIT_MS],
  ['print after a step', 'print'],
  ['a condition that is false', 'condition'],
]) {
  const range = [0, -1].map((at) => Math.round(sorted(name).at(at))).join(' to ');
  console.log(`| ${what} | ${Math.round(median(name))} | ${range} | ${limit ? Math.round(limit) : ''} |`);
  if (median(name) > limit) process.exitCode = 1;
}
console.log(
  `\nThe load average was ${loadavg()[0].toFixed(1)}.${process.exitCode ? ' A time is over its limit.' : ''}`,
);
