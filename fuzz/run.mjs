// Bundles the fuzzer, runs its cases in a child process, and starts another when one dies. See docs/testing.md.
import { execFileSync, spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, readdirSync, rmSync, writeFileSync, existsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { gunzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { cachePath, cached, dumpsFolder, hashOf } from '../dumps/lib/cache.mjs';
import { specNamed } from '../dumps/lib/catalogue.mjs';
import { makeFresh } from '../dumps/lib/fresh.mjs';
import { openKiosk } from '../dumps/lib/kiosk.mjs';

const ROUNDS_IN_CI = 1;
const HEAP_MEGABYTES = 1024;
const LINES_OF_A_STACK = 9;

const { values: options } = parseArgs({
  options: Object.fromEntries(
    ['minutes', 'from', 'case', 'only', 'save', 'fixtures'].map((name) => [name, { type: 'string' }]),
  ),
});
const root = join(dumpsFolder, '..');

async function plan() {
  const common = {
    samples: [...(await freshSamples()), ...samples(), { name: 'kiosk', ...openKiosk() }],
    only: options.only?.split(','),
    saveTo: options.save && resolve(options.save),
  };
  if (options.case) return { ...common, first: Number(options.case), last: Number(options.case) };
  if (!options.minutes) return { ...common, first: Number(options.from ?? 0), rounds: ROUNDS_IN_CI };
  const first = Number(options.from ?? randomInt(1_000_000) * 1000);
  return { ...common, first, deadline: Date.now() + Number(options.minutes) * 60_000 };
}

function samples() {
  const files = readdirSync(dumpsFolder).filter((file) => /\.(core|dmp)\.[gx]z$/.test(file));
  return files.sort().map((file) => {
    const [, name, extension, packing] = /(.*)\.(\w+)\.(\w+)$/.exec(file);
    const packed = readFileSync(join(dumpsFolder, file));
    const unpacked = cachePath('unpacked', `${name}-${hashOf(packed)}.${extension}`);
    const binaries = [name, name.split('-')[0], 'objects'].map((it) => join(dumpsFolder, `${it}.binaries`));
    const unpack = () =>
      packing === 'gz'
        ? gunzipSync(packed)
        : execFileSync('xz', ['--decompress'], { input: packed, maxBuffer: Infinity });
    const path = cached(unpacked, (draft) => writeFileSync(draft, unpack()));
    return { name, path, binaries: binaries.find(existsSync) };
  });
}

/** For what no committed dump has. The commands pick each three times as often as a committed one. */
async function freshSamples() {
  const made = [];
  for (const name of options.fixtures?.split(',') ?? []) {
    const { path, binaries } = await makeFresh(specNamed(name));
    made.push({ name, path, binaries, isChosen: true });
  }
  return made;
}

async function bundle(folder) {
  await build({
    entryPoints: { cases: join(root, 'fuzz/cases.main.ts'), watchdog: join(root, 'fuzz/watchdog.ts') },
    outdir: folder,
    outExtension: { '.js': '.cjs' },
    bundle: true,
    platform: 'node',
    packages: 'external',
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': JSON.stringify(pathToFileURL(join(root, 'src/common/bundled-script.ts')).href) },
    logLevel: 'warning',
  });
}

const tally = { cases: 0, failures: 0, same: 0, changed: 0, ran: new Set(), idle: new Set(), seen: new Set() };

/** Each fault is shown once, and known by where it happened. */
function report(current, { failure, description }) {
  tally.failures++;
  const lines = failure.split('\n').slice(0, LINES_OF_A_STACK);
  const calls = lines.map((line) => line.replace(/ \(.*cases\.cjs/, ' (').slice(0, 300));
  const key = calls.slice(1, 4).join() || calls[0];
  console.log(`case ${current.started} fails: ${current.target}${tally.seen.has(key) ? ', as an earlier one' : ''}`);
  if (!tally.seen.has(key)) console.log(`  ${description.slice(0, 400)}\n  ${calls.join('\n')}\n`);
  tally.seen.add(key);
}

/** Returns the case to go on with, if the process died. */
async function runChild(folder, given) {
  const args = [`--max-old-space-size=${HEAP_MEGABYTES}`, join(folder, 'cases.cjs'), JSON.stringify(given)];
  const env = { ...process.env, NODE_PATH: join(root, 'node_modules') };
  const child = spawn(process.execPath, args, { cwd: folder, env, stdio: ['ignore', 'ignore', 'pipe', 'pipe'] });
  const closed = once(child, 'close');
  let [current, isExplained, stderr] = [undefined, false, ''];
  child.stderr.on('data', (text) => (stderr += text));
  for await (const line of createInterface({ input: child.stdio[3] })) {
    const message = JSON.parse(line);
    if (message.target) current = message;
    if (message.isCounted) tally.cases++;
    if (message.isCounted) tally.ran.add(message.target);
    if (message.answer) tally[message.answer]++;
    if (message.idle) tally.idle.add(message.idle);
    if (message.saved) console.log(`saved: ${message.saved}`);
    if (message.failure) report(current, message);
    isExplained ||= message.isFatal;
  }
  const [status, signal] = await closed;
  if (status === 0) return undefined;
  if (!current) throw new Error(`The fuzzer did not start:\n${stderr}`);
  const lastWords = /FATAL.*/.exec(stderr)?.[0] ?? stderr;
  if (!isExplained) report(current, { failure: lastWords, description: `the process died of ${signal ?? status}` });
  return current.started + 1;
}

const folder = mkdtempSync(join(tmpdir(), 'sos-fuzz-'));
try {
  await bundle(folder);
  const given = await plan();
  console.log(`fuzzing from case ${given.first}`);
  for (let first = given.first; first !== undefined;) first = await runChild(folder, { ...given, first });
} finally {
  rmSync(folder, { recursive: true });
}
const neverRun = [...tally.idle].filter((name) => !tally.ran.has(name));
if (neverRun.length > 0) console.log(`no arguments were found for: ${neverRun.join(' ')} (see fuzz/arguments.ts)`);
console.log(`the damage changed ${tally.changed} of ${tally.same + tally.changed} answers of commands`);
console.log(`${tally.cases} cases on ${tally.ran.size} targets, ${tally.failures} failed`);
if (tally.failures > 0) console.log('Run one again with: npm run fuzz -- --case NUMBER --save FOLDER');
process.exitCode = tally.failures > 0 ? 1 : 0;
