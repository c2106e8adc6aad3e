// Times sos beside its peers on a large heap and prints a Markdown table. See docs/performance.md.
import { existsSync, mkdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { availableParallelism, cpus, devNull, totalmem } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { cachePath, hashOf } from '../dumps/lib/cache.mjs';
import { makeFresh } from '../dumps/lib/fresh.mjs';
import { cases, shapes } from './cases.mjs';
import { digest, medianSeconds, peakMemory, readOnce, runTo } from './measure.mjs';
import { peers } from './peers.mjs';

const USAGE = `Usage: npm run bench -- [options] [cases]

Cases: ${cases.map(({ name }) => name).join(', ')}. The default is all of them.

  --objects N    live objects in the tree, such as 2e6 (default 20e6)
  --shape NAME   the heap: ${Object.keys(shapes).join(', ')} (default tree)
  --runs N       timed runs of sos, and of a peer's -stat; the median is shown (default 5)
  --peer-runs N  timed runs of a peer's other commands (default 1)
  --no-peer      skip the peers, and the cases that differ only in theirs
  --dump-only    only make the dump, and print its path`;

const SMALLEST_HEAP = 100;
const sosScript = fileURLToPath(new URL('../dist/sos.cjs', import.meta.url));

const seconds = (time) => `${time.toFixed(2)} s`;
const megabytes = (bytes) => `${Math.round(bytes / 1e6).toLocaleString('en-US')} MB`;
const tableRow = (cells) => `| ${cells.join(' | ')} |`;

function readOptions() {
  const { values, positionals } = parseArgs({
    options: {
      objects: { type: 'string', default: '20e6' },
      shape: { type: 'string', default: 'tree' },
      runs: { type: 'string', default: '5' },
      'peer-runs': { type: 'string', default: '1' },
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
  if (unknown || !Object.hasOwn(shapes, values.shape))
    throw new Error(`There is no ${unknown ?? values.shape}.\n\n${USAGE}`);
  const isDefault = ({ tool, objects }) => !values['no-peer'] || !(tool || objects);
  const chosen = cases.filter((known) =>
    positionals.length === 0 ? isDefault(known) : positionals.includes(known.name),
  );
  return {
    ...values,
    objects: whole('objects', SMALLEST_HEAP),
    runs: whole('runs', 1),
    peerRuns: whole('peer-runs', 1),
    chosen,
  };
}

/** A peer's time by its output file, since two cases may share one of its commands. */
const peerTimes = new Map();

/** Times one case and returns its row. Both tools write to a file in `folder`. */
async function measure(benchCase, folder, options) {
  const { name, tool = 'dotnet-dump', objects, rows, shows, isQuick } = benchCase;
  const { path, facts } = await makeFresh(benchCase.spec ?? shapes[options.shape](objects ?? options.objects));
  const ours = join(folder, `${name}.sos.txt`);
  const command = benchCase.sos(facts);
  const args = [sosScript, path, command];
  readOnce(path);
  const memory = peakMemory(ours, args);
  const time = medianSeconds(options.runs, () => runTo(ours, [process.execPath, ...args]));
  if (shows && !readFileSync(ours, 'utf8').includes(shows(facts))) throw new Error(`${ours} lacks "${shows(facts)}".`);
  const title = `\`${command.replace(/ [0-9a-f]{8,}$/, '')}\`${objects ? `, ${objects.toLocaleString('en-US')} objects` : ''}`;
  const row = (...peerCells) => tableRow([title, seconds(time), megabytes(memory), ...peerCells]);
  if (options['no-peer'] || !benchCase.peer) return row('', '', '');

  const peerCommand = benchCase.peer(facts);
  const { words, env } = peers[tool](path, peerCommand);
  const theirs = join(folder, `${hashOf(...words)}.${tool}.txt`);
  // A short run is cheap to repeat, and the noisiest.
  if (!peerTimes.has(theirs))
    peerTimes.set(
      theirs,
      medianSeconds(isQuick ? options.runs : options.peerRuns, () => runTo(theirs, words, env)),
    );
  if (rows) {
    const [actual, expected] = [await digest(ours, benchCase), await digest(theirs, benchCase)];
    if (expected.count === 0 || actual.hash !== expected.hash) {
      throw new Error(`The answers differ: ${actual.count} rows in ${ours}, ${expected.count} in ${theirs}.`);
    }
  }
  const peerTime = peerTimes.get(theirs);
  return row(
    rows ? tool : `${tool}'s \`${peerCommand.split(' ')[0]}\``,
    seconds(peerTime),
    `${(peerTime / time).toFixed(1)}×`,
  );
}

function describeSetting({ path, facts }, { shape, runs, peerRuns }) {
  const read = medianSeconds(runs, () => readOnce(path));
  const start = medianSeconds(runs, () => runTo(devNull, [process.execPath, '-e', '']));
  return [
    `- Dump: ${shape}, ${facts.reachableFromRoot.toLocaleString('en-US')} objects below its root, ${megabytes(statSync(path).size)}, .NET ${facts.runtime.version}.`,
    `- Method: whole process, warm cache, output to a file; median of ${runs} runs, or of ${peerRuns} for a peer's commands other than -stat.`,
    `- Floor: ${seconds(read)} to read the file once, and ${seconds(start)} for Node ${process.versions.node} to start.`,
    `- Hardware: ${cpus()[0].model}, ${availableParallelism()} cores, ${Math.round(totalmem() / 2 ** 30)} GiB.`,
  ].join('\n');
}

async function main() {
  const options = readOptions();
  if (options.help) return console.log(USAGE);
  const dump = await makeFresh(shapes[options.shape](options.objects));
  if (options['dump-only']) return console.log(dump.path);
  if (!existsSync(sosScript)) throw new Error('There is no dist/sos.cjs: run npm run build first.');

  const folder = cachePath('bench-output', String(process.pid));
  mkdirSync(folder, { recursive: true });
  console.log(tableRow(['Command', 'sos', 'Memory', 'Peer', "Peer's time", 'Ratio']));
  console.log(tableRow(['---', '---:', '---:', '---', '---:', '---:']));
  for (const benchCase of options.chosen) console.log(await measure(benchCase, folder, options));
  console.log(`\n${describeSetting(dump, options)}`);
  // After a failure the outputs stay, to be compared.
  rmSync(folder, { recursive: true });
}

await main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
