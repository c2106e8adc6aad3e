import { readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Script } from 'node:vm';
import type * as Exports from './bundle-exports.js';
import { CodeCache } from './code-cache.js';

const BUNDLE_NAME = process.env.SOS_DEBUG === '1' ? 'cli-debug.bundle' : 'cli.bundle';
const BUNDLE = fileURLToPath(new URL(BUNDLE_NAME, import.meta.url));
/**
 * V8 compiles a function when it first runs. Printing the version compiles fewer bytes than this, and reading a heap
 * compiles more. A cache below this size is replaced as soon as a run has compiled more code than the cache holds.
 */
const TYPICAL_CODE_SIZE = 700_000;

type BundleFunction = (
  require: NodeJS.Require,
  importPackage: (name: string) => Promise<unknown>,
  url: string,
) => typeof Exports;

/**
 * The command line is one script, which starts in a fraction of the time that its modules take one by one, and sooner
 * still with the code that V8 compiled in an earlier run. `saveCode` keeps this run's code, unless the cache is
 * large enough already.
 */
export function loadBundle(): { readonly saveCode: () => void } & typeof Exports {
  // The build makes sure that the script is ASCII. Node reads a file as UTF-8 several times more slowly than as bytes.
  const source = readFileSync(BUNDLE).toString('latin1');
  const hashLine = source.slice(0, source.indexOf('\n'));
  const cache = new CodeCache(dirname(BUNDLE), `${hashLine} ${Math.floor(statSync(BUNDLE).mtimeMs / 1000)}`);
  const cachedData = cache.read();
  const script = new Script(source, { filename: 'sos', cachedData });
  const start = script.runInThisContext() as BundleFunction;
  const savedSize = cachedData && !script.cachedDataRejected ? cachedData.length : 0;
  return {
    ...start(createRequire(import.meta.url), (name) => import(name), import.meta.url),
    saveCode() {
      if (savedSize < TYPICAL_CODE_SIZE) cache.write(() => script.createCachedData(), savedSize);
    },
  };
}
