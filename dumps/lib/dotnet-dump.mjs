// Microsoft's dotnet-dump, the tool that our answers and our speed are compared with.
import { spawnSync } from 'node:child_process';
import { dirname, join } from 'node:path';
import { cachePath, cached } from './cache.mjs';
import { dotnetPath, run } from './tools.mjs';

const VERSION = '10.0.750501';
const TIMEOUT_MS = 600_000;
/** With its input redirected, dotnet-dump prints this line once it has loaded and after each command. */
const END_OF_COMMAND = /<END_COMMAND_(?:OUTPUT|ERROR)>\r?\n/;

/** It contacts Microsoft's symbol server unless told this first. */
export const STAY_OFFLINE = 'setsymbolserver -disable';

/** The tool's path and the environment to run it in, installing it into the cache if need be. */
export function dotnetDump() {
  const folder = cached(cachePath(`dotnet-dump-${VERSION}`), (draft) =>
    run(dotnetPath(), ['tool', 'install', 'dotnet-dump', '--version', VERSION, '--tool-path', draft]),
  );
  const env = { ...process.env, DOTNET_ROOT: dirname(dotnetPath()), LC_ALL: 'C.UTF-8' };
  return { path: join(folder, 'dotnet-dump'), env };
}

/**
 * What dotnet-dump prints for each command, after the `setup` commands. An answer ends in "[dotnet-dump died: …]"
 * if it did. Commands that depend on each other are joined as "setthread 2; clrstack" and get a run of their own.
 */
export function askDotnetDump(dump, commands, setup) {
  const answers = new Map();
  for (const chain of commands.filter((command) => command.includes(';'))) {
    answers.set(chain, runSession(dump, chain.split(/\s*;\s*/), setup).join(''));
  }
  let pending = commands.filter((command) => !answers.has(command));
  while (pending.length > 0) {
    const outputs = runSession(dump, pending, setup);
    outputs.forEach((output, index) => answers.set(pending[index], output));
    pending = pending.slice(outputs.length);
  }
  return answers;
}

/** One output for each command, up to the one that killed the tool. */
function runSession(dump, commands, setup) {
  const tool = dotnetDump();
  const preamble = [STAY_OFFLINE, ...setup].flatMap((command) => ['-c', command]);
  // Errors go to stderr; the shell merges the two streams so that each stays with its command.
  const result = spawnSync('/bin/sh', ['-c', 'exec "$@" 2>&1', 'sh', tool.path, 'analyze', dump, ...preamble], {
    input: [...commands, 'exit', ''].join('\n'),
    env: tool.env,
    encoding: 'utf8',
    maxBuffer: Infinity,
    timeout: TIMEOUT_MS,
  });
  const [banner, ...outputs] = result.stdout.split(END_OF_COMMAND);
  if (outputs.length === 0) throw new Error(`dotnet-dump could not open ${dump}:\n${banner}`);
  if (outputs.length <= commands.length)
    outputs.push(`${outputs.pop()}[dotnet-dump died: ${result.signal ?? result.status}]\n`);
  return outputs.slice(0, commands.length).map(withoutEcho);
}

const withoutEcho = (output) => output.replace(/^> .*\n/, '');
