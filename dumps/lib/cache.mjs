// The .cache/ folder, shared by every process that makes or reads fixtures.
import { createHash } from 'node:crypto';
import { existsSync, linkSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const LOCK_POLL_MS = 100;

export const dumpsFolder = fileURLToPath(new URL('..', import.meta.url));

export const cachePath = (...parts) => join(dumpsFolder, '..', '.cache', ...parts);

export function hashOf(...parts) {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(part).update('\0');
  return hash.digest('hex').slice(0, 12);
}

/** Returns `path`, having `produce(draft)` write the file or folder first if nobody has. It appears whole or not at all. */
export function cached(path, produce) {
  if (existsSync(path)) return path;
  const entry = claim(path);
  try {
    if (!existsSync(path)) {
      produce(entry.draft);
      renameSync(entry.draft, path);
    }
  } finally {
    entry.release();
  }
  return path;
}

/** `cached` for an asynchronous producer. Waiting for a lock blocks, so await one call before making the next. */
export async function cachedAsync(path, produce) {
  if (existsSync(path)) return path;
  const entry = claim(path);
  try {
    if (!existsSync(path)) {
      await produce(entry.draft);
      renameSync(entry.draft, path);
    }
  } finally {
    entry.release();
  }
  return path;
}

/** Waits for the right to write `path`. The lock holds its owner's id, so that of a killed maker is taken over. */
function claim(path) {
  const lock = `${path}.lock`;
  const draft = `${path}.draft-${process.pid}`;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(draft, String(process.pid));
  while (!tryLink(draft, lock)) {
    if (isAbandoned(lock)) rmSync(lock, { force: true });
    else Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, LOCK_POLL_MS);
  }
  rmSync(draft);
  const release = () => [draft, lock].forEach((file) => rmSync(file, { recursive: true, force: true }));
  return { draft, release };
}

function tryLink(file, link) {
  try {
    linkSync(file, link);
    return true;
  } catch (error) {
    if (error.code === 'EEXIST') return false;
    throw error;
  }
}

function isAbandoned(lock) {
  try {
    process.kill(Number(readFileSync(lock, 'utf8')), 0);
    return false;
  } catch (error) {
    return error.code === 'ESRCH';
  }
}
