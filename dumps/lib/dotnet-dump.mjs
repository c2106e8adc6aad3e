// Microsoft's dotnet-dump, the tool that our answers and our speed are compared with.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { cachePath, cached } from './cache.mjs';
import { dotnetPath, run } from './tools.mjs';
import { installWindowsTool } from './windows-dotnet.mjs';
import { WinePrefix } from './wine.mjs';

const VERSION = '10.0.750501';
const TIMEOUT_MS = 600_000;
/** With its input redirected, dotnet-dump prints this line once it has loaded and after each command. */
const END_OF_COMMAND = /<END_COMMAND_(?:OUTPUT|ERROR)>\n/;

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
  const { path, env } = dotnetDump();
  // Errors go to stderr; the shell merges the two streams so that each stays with its command.
  const start = (args, options) =>
    spawnSync('/bin/sh', ['-c', 'exec "$@" 2>&1', 'sh', path, ...args], { ...options, env });
  return askInSessions({ start, dump, setup }, commands);
}

/** The same for a Windows dump, under Wine. `binaries` is a folder with the files of the app and its runtime. */
export function askDotnetDumpOnWindows(dump, commands, binaries) {
  const store = join(dirname(dotnetDump().path), '.store');
  const assembly = readdirSync(store, { recursive: true }).find((file) => basename(file) === 'dotnet-dump.dll');
  const prefix = new WinePrefix();
  try {
    const tool = installWindowsTool(prefix, dirname(join(store, assembly)), basename(assembly));
    // Under Wine, dotnet-dump can die in a finalizer, so it gets little cause to collect.
    const env = { ...tool.env, DOTNET_GCgen0size: '8000000', DOTNET_TieredPGO: '0' };
    const start = (args, options) => prefix.spawnSync([tool.path, ...args], { ...options, env, mergesOutput: true });
    const files = `${prefix.mount(binaries)}.`;
    const setup = [`setsymbolserver -directory ${files}`, `setclrpath ${files}`];
    return askInSessions({ start, dump: prefix.mount(dirname(dump)) + basename(dump), setup }, commands);
  } finally {
    prefix.close();
  }
}

function askInSessions(analysis, commands) {
  const answers = new Map();
  for (const chain of commands.filter((command) => command.includes(';'))) {
    answers.set(chain, runSession(analysis, chain.split(/\s*;\s*/)).join(''));
  }
  let pending = commands.filter((command) => !answers.has(command));
  while (pending.length > 0) {
    const outputs = runSession(analysis, pending);
    outputs.forEach((output, index) => answers.set(pending[index], output));
    pending = pending.slice(outputs.length);
  }
  return answers;
}

/** One output for each command, up to the one that killed the tool. */
function runSession({ start, dump, setup }, commands) {
  const preamble = [STAY_OFFLINE, ...setup].flatMap((command) => ['-c', command]);
  const result = start(['analyze', dump, ...preamble], {
    input: [...commands, 'exit', ''].join('\n'),
    encoding: 'utf8',
    maxBuffer: Infinity,
    timeout: TIMEOUT_MS,
  });
  const [banner, ...outputs] = result.stdout.replaceAll('\r\n', '\n').split(END_OF_COMMAND);
  if (outputs.length === 0) throw new Error(`dotnet-dump could not open ${dump}:\n${banner}`);
  if (outputs.length <= commands.length)
    outputs.push(`${outputs.pop()}[dotnet-dump died: ${result.signal ?? result.status}]\n`);
  return outputs.slice(0, commands.length).map(withoutEcho);
}

const withoutEcho = (output) => output.replace(/^> .*\n/, '');
