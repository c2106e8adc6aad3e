// Timing whole processes, and reducing their output to something that can be compared.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { closeSync, createReadStream, openSync, readSync } from 'node:fs';

const READ_BLOCK_BYTES = 1 << 20;

/** The median of `runs` timings of `work`, in seconds. */
export function medianSeconds(runs, work) {
  const times = Array.from({ length: runs }, () => {
    const start = performance.now();
    work();
    return (performance.now() - start) / 1000;
  }).sort((a, b) => a - b);
  return (times[(runs - 1) >> 1] + times[runs >> 1]) / 2;
}

/**
 * Runs a program with its stdout in `outputFile`, and returns what it wrote to descriptor 3.
 * It inherits no settings, since some, such as NODE_EXTRA_CA_CERTS, slow every start of Node.
 */
export function runTo(outputFile, [program, ...args], env = { PATH: process.env.PATH, HOME: process.env.HOME }) {
  const output = openSync(outputFile, 'w');
  const result = spawnSync(program, args, { env, stdio: ['ignore', output, 'pipe', 'pipe'], encoding: 'utf8' });
  closeSync(output);
  if (result.status === 0) return result.output[3];
  const cause = result.error?.message ?? result.stderr;
  throw new Error(`${program} ${args.join(' ')} failed (${result.signal ?? result.status}):\n${cause}`);
}

/** The peak resident size, in bytes, of Node running `args`. */
export function peakMemory(outputFile, args) {
  const preload = new URL('peak-memory.mjs', import.meta.url).href;
  return 1024 * Number(runTo(outputFile, [process.execPath, '--import', preload, ...args]));
}

export function readOnce(path) {
  const file = openSync(path, 'r');
  const block = Buffer.allocUnsafe(READ_BLOCK_BYTES);
  while (readSync(file, block) > 0);
  closeSync(file);
}

/** The number and the hash of a case's rows in an output file, which may be too large for one string. */
export async function digest(outputFile, { rows, anyOrder }) {
  const hash = createHash('sha256');
  const held = [];
  let count = 0;
  for await (const lines of blocksOfLines(outputFile)) {
    const keys = lines.flatMap((line) => rows.exec(line)?.slice(1).join(' ').concat('\n') ?? []);
    count += keys.length;
    if (anyOrder) held.push(keys);
    else hash.update(keys.join(''));
  }
  return { count, hash: hash.update(held.flat().sort().join('')).digest('hex') };
}

async function* blocksOfLines(path) {
  let unfinished = '';
  for await (const text of createReadStream(path, 'utf8')) {
    const lines = (unfinished + text).split('\n');
    unfinished = lines.pop();
    yield lines;
  }
  yield [unfinished];
}
