// A fresh fixture: a folder in the cache with a dump, its facts and the answers that dotnet-dump has given so far.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { aspNetCorePack, needsAspNetCore } from './aspnet-core.mjs';
import { build, buildKey } from './build.mjs';
import { cachePath, cached, cachedAsync, hashOf } from './cache.mjs';
import { capture } from './capture.mjs';
import { askDotnetDump, askDotnetDumpOnWindows } from './dotnet-dump.mjs';
import { runtimePack } from './runtimes.mjs';
import { installedRuntime, linkFiles } from './tools.mjs';
import { hookFolder } from './windows-program.mjs';
import { WINDOWS } from './windows-dotnet.mjs';

/** The DAC of 10.0.12 crashes when these print fields from a heap dump, so they go to the twin. */
const PRINTS_FIELDS = /^(dumpobj|do|dumpvc|dumparray|da|dumpclass)\b/i;
/** It also crashes when these look at the roots of a heap dump in which ComWrappers has a wrapper. */
const READS_ROOTS = /^gcroot\b| -(live|dead|allReady|inclUnrooted)\b/i;

/** Where the spec's fixture is or will be. What is recorded or committed has no bearing on the dump. */
export function freshFolder(spec) {
  const recipe = { ...spec, record: undefined, committed: undefined, keep: undefined };
  // Functions are left out, because the test runner rewrites their text.
  const text = JSON.stringify(recipe, (_, value) => (value instanceof RegExp ? String(value) : value));
  return cachePath('fixtures', `${spec.name}-${hashOf(buildKey(spec), text)}`);
}

/** Builds, runs and dumps the spec's program unless the cache has the result, and opens it. */
export async function makeFresh(spec) {
  await cachedAsync(freshFolder(spec), async (draft) => {
    const app = build(spec);
    mkdirSync(draft);
    const hook = spec.platform === WINDOWS && hookFolder(spec);
    linkFiles([app, ...runtimeFolders(spec, app), ...(hook ? [hook] : [])], join(draft, 'app'));
    const facts = await capture(spec, app, dumpPaths(spec, draft));
    writeFileSync(join(draft, 'facts.json'), JSON.stringify(facts));
  });
  return openFresh(spec);
}

export function openFresh(spec) {
  const folder = freshFolder(spec);
  const { path, twinPath, earlierPath } = dumpPaths(spec, folder);
  const binaries = join(folder, 'app');
  const facts = JSON.parse(readFileSync(join(folder, 'facts.json'), 'utf8'));

  // The folder that the app ran in is gone, and with it the PDBs and another runtime's DAC.
  const runtime = existsSync(join(binaries, 'libmscordaccore.so')) ? binaries : installedRuntime();
  const setup = [`setsymbolserver -directory "${binaries}"`, `setclrpath "${runtime}"`];
  const askTool = (dump, batch) =>
    spec.platform === WINDOWS ? askDotnetDumpOnWindows(dump, batch, binaries) : askDotnetDump(dump, batch, setup);
  const answerFile = (command) => join(folder, 'answers', `${hashOf(command)}.txt`);
  const dumpFor = (command) =>
    twinPath && (PRINTS_FIELDS.test(command) || READS_ROOTS.test(command)) ? twinPath : path;

  function ask(commands) {
    const unanswered = [...new Set(commands)].filter((command) => !existsSync(answerFile(command)));
    for (const dump of new Set(unanswered.map(dumpFor))) {
      const batch = unanswered.filter((command) => dumpFor(command) === dump);
      for (const [command, text] of askTool(dump, batch)) {
        cached(answerFile(command), (draft) => writeFileSync(draft, text));
      }
    }
    return commands.map((command) => readFileSync(answerFile(command), 'utf8'));
  }

  const answer = (command) => ask([command])[0];
  return { path, twinPath, earlierPath, binaries, facts, ask, answer };
}

/** The folders of the runtime that is installed beside the app, if it has one. */
function runtimeFolders({ runtime, platform, singleFile, aot }, app) {
  if (!runtime || singleFile || aot) return [];
  return [runtimePack(runtime, platform), ...(needsAspNetCore(app) ? [aspNetCorePack(runtime, platform)] : [])];
}

function dumpPaths(spec, folder) {
  const extension = spec.platform === WINDOWS ? 'dmp' : 'core';
  return {
    path: join(folder, `${spec.name}.${extension}`),
    twinPath: spec.twin ? join(folder, `${spec.name}.twin.${extension}`) : undefined,
    earlierPath: spec.earlier ? join(folder, `${spec.name}.earlier.${extension}`) : undefined,
  };
}
