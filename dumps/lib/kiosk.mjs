// The committed Native AOT sample: a kernel core, the program and its symbols. Brotli packs them a third smaller than gzip.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliDecompressSync } from 'node:zlib';
import { cachePath, cached, dumpsFolder, hashOf } from './cache.mjs';

export const KIOSK_FOLDER = join(dumpsFolder, 'kiosk');
export const KIOSK_FILES = ['kiosk.core', 'Kiosk', 'Kiosk.dbg'];

/** Unpacks it into the cache. Needs no .NET. */
export function openKiosk() {
  const packed = KIOSK_FILES.map((name) => readFileSync(join(KIOSK_FOLDER, `${name}.br`)));
  const binaries = cached(cachePath('unpacked', `kiosk-${hashOf(...packed)}`), (draft) => {
    mkdirSync(draft);
    KIOSK_FILES.forEach((name, index) => writeFileSync(join(draft, name), brotliDecompressSync(packed[index])));
  });
  const facts = JSON.parse(readFileSync(join(KIOSK_FOLDER, 'facts.json'), 'utf8'));
  return { path: join(binaries, KIOSK_FILES[0]), binaries, facts };
}
