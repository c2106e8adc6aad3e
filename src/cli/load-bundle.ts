import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Script } from 'node:vm';
import type * as Exports from './bundle-exports.js';

const BUNDLE = new URL('cli.bundle', import.meta.url);
export const CODE_CACHE = new URL('cli.cache', import.meta.url);

type BundleFunction = (require: NodeJS.Require, url: string) => typeof Exports;

/**
 * The command line is one script with V8's compiled code beside it, which starts in a fraction of the time that its
 * modules take one by one. Another version of Node ignores that code and compiles anew.
 */
export function loadBundle(): { readonly script: Script } & typeof Exports {
  const script = new Script(readFileSync(BUNDLE, 'utf8'), {
    filename: 'sos',
    cachedData: readIfPresent(CODE_CACHE),
  });
  const entries = (script.runInThisContext() as BundleFunction)(createRequire(import.meta.url), import.meta.url);
  return { script, ...entries };
}

function readIfPresent(file: URL): Buffer | undefined {
  try {
    return readFileSync(file);
  } catch {
    return undefined;
  }
}
