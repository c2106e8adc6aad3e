// Times sos beside dotnet-dump on a large heap and prints a Markdown table. See docs/testing.md.
import { existsSync, mkdirSync, rmSync, statSync } from 'node:fs';
import { availableParallelism, cpus, devNull, totalmem } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { cachePath } from '../dumps/lib/cache.mjs';
import { STAY_OFFLINE, dotnetDump } from '../dumps/lib/dotnet-dump.mjs';
import { makeFresh } from '../dumps/lib/fresh.mjs';
import { cases } from './cases.mjs';
import { digest, medianSeconds, peakMemory, readOnce, runTo } from './measure.mjs';

const USAGE = `Usage: npm run bench -- [options] [cases]

Cases: ${cases.map(({ name }) => name).join(', ')}. The default is all of them.

  --objects N  live objects in the dump, such as 2e6 (default 20e6)
  --runs N     timed runs of each tool; the median is shown (default 3)
  --no-peer    skip dotnet-dump, and so the check of the answers
  --dump-only  only make the dump, and print its path`;

const SMALLEST_HEAP = 100;
const sosScript = fileURLToPath(new URL('../dist/sos.js', import.meta.url));

const seconds = (time) => `${time.toFixed(2)} s`;
const megabytes = (bytes) => `${Math.round(bytes / 1e6).toLocaleString('en-US')} MB`;
const tableRow = (cells) => `| ${cells.join(' | ')} |`;

function readOptions() {
  const { values, positionals } = parseArgs({
    options: {
      objects: { type: 'string', default: '20e6' },
      runs: { type: 'string', default: '3' },
      'no-peer': { type: 'boolean' },
      'dump-only': { type: 'boolean' },
      help: { type: 'boolean' },
    },
    allowPositionals: true,
  });
  const whole = (name, least) => {
    const value = Number(values[name]);
    if (Number.isInteger(value) && value >= least) return value;
    throw new Error(`--${name} takes a whole number of at least ${least}.`);
  };
  const unknown = positionals.find((name) => !cases.some((known) => known.name === name));
  if (unknown) throw new Error(`There is no case ${unknown}.\n\n${USAGE}`);
  const chosen = cases.filter(({ name }) => positionals.length === 0 || positionals.includes(name));
  return { ...values, objects: whole('objects', SMALLEST_HEAP), runs: whole('runs', 1), chosen };
}

function makeDump(objects) {
  const args = [String(objects)];
  return makeFresh({ name: `bench-${objects}`, program: 'large-heap', args, kind: 'heap', timeoutSeconds: 1800 });
}

/** Times one case and returns its row. Both tools write to a file in `folder`. */
async function measure(benchCase, { path, facts }, folder, options) {
  const [ours, theirs] = ['sos', 'dotnet-dump'].map((tool) => join(folder, `${benchCase.name}.${tool}.txt`));
  const command = benchCase.sos(facts);
  const args = [sosScript, path, command];
  const memory = peakMemory(ours, args);
  const time = medianSeconds(options.runs, () => runTo(ours, [process.execPath, ...args]));
  const row = (peerTime, ratio) => tableRow([`\`${command}\``, seconds(time), peerTime, ratio, megabytes(memory)]);
  if (options['no-peer']) return row('', '');

  const peer = dotnetDump();
  const script = [STAY_OFFLINE, benchCase.peer(facts), 'exit'].flatMap((line) => ['-c', line]);
  const peerTime = medianSeconds(options.runs, () => runTo(theirs, [peer.path, 'analyze', path, ...script], peer.env));
  const [actual, expected] = [await digest(ours, benchCase), await digest(theirs, benchCase)];
  if (expected.count === 0 || actual.hash !== expected.hash) {
    throw new Error(`The answers differ: ${actual.count} rows in ${ours}, ${expected.count} in ${theirs}.`);
  }
  return row(seconds(peerTime), `${(peerTime / time).toFixed(1)}×`);
}

function describeSetting({ path, facts }, { objects, runs }) {
  const read = medianSeconds(runs, () => readOnce(path));
  const start = medianSeconds(runs, () => runTo(devNull, [process.execPath, '-e', '']));
  return [
    `- Dump: ${objects.toLocaleString('en-US')} live objects, ${megabytes(statSync(path).size)}, .NET ${facts.runtime.version}.`,
    `- Method: whole process, warm cache, output to a file, median of ${runs}.`,
    `- Floor: ${seconds(read)} to read the file once, and ${seconds(start)} for Node ${process.versions.node} to start.`,
    `- Hardware: ${cpus()[0].model}, ${availableParallelism()} cores, ${Math.round(totalmem() / 2 ** 30)} GiB.`,
  ].join('\n');
}

async function main() {
  const options = readOptions();
  if (options.help) return console.log(USAGE);
  if (options['dump-only']) return console.log((await makeDump(options.objects)).path);
  if (!existsSync(sosScript)) throw new Error('There is no dist/sos.js: run npm run build first.');

  const dump = await makeDump(options.objects);
  const folder = cachePath('bench-output', String(process.pid));
  mkdirSync(folder, { recursive: true });
  readOnce(dump.path);
  console.log(tableRow(['Command', 'sos', 'dotnet-dump', 'Ratio', 'Peak RSS of sos']));
  console.log(tableRow(['---', '---:', '---:', '---:', '---:']));
  for (const benchCase of options.chosen) console.log(await measure(benchCase, dump, folder, options));
  console.log(`\n${describeSetting(dump, options)}`);
  // After a failure the outputs stay, to be compared.
  rmSync(folder, { recursive: true });
}

await main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
