// Runs a published app and takes its dump.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readFileSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { commandLine } from './build.mjs';
import { installedRuntime, neutralFolder, run } from './tools.mjs';
import { WINDOWS } from './windows-dotnet.mjs';
import { startOnWindows } from './windows-program.mjs';

const FACTS_LINE = /^FACTS (.*)\n/m;
const DEFAULT_TIMEOUT_SECONDS = 120;
/** Time for threads to reach their waits, and for background compilation to end. */
const SETTLE_MS = 500;
/** A dump holds each thread's whole stack, and writing the usual 8 MiB would take most of the time. */
const STACK_KIB = 512;

const CREATEDUMP_KINDS = {
  mini: { flag: '--normal', crashType: '1' },
  heap: { flag: '--withheap', crashType: '2' },
  triage: { flag: '--triage', crashType: '3' },
  full: { flag: '--full', crashType: '4' },
};

/** Writes the dump to `path`, and to `twinPath` and `earlierPath` if the spec asks. Returns the program's facts. */
export function capture(spec, app, paths) {
  return withProgram(spec, app, async (program) => {
    const facts = spec.crash ? await awaitCrash(program, paths.path) : await dumpRunning(spec, program, paths);
    const reports = [...program.output.matchAll(new RegExp(FACTS_LINE, 'gm'))].map((line) => JSON.parse(line[1]));
    for (const file of Object.values(paths).filter(Boolean)) makeSparse(file);
    return Object.assign({}, ...reports, facts);
  });
}

/** Runs a copy of the published `app` until `use(program)` has settled, and returns its result. */
export async function withProgram(spec, app, use) {
  const folder = neutralFolder();
  let program, surroundings;
  try {
    cpSync(app, folder, { recursive: true });
    surroundings = await spec.surround?.();
    program = start({ ...spec, env: { ...spec.env, ...surroundings?.env } }, folder);
    program.surroundings = surroundings;
    return await use(program);
  } catch (error) {
    throw new Error(`${spec.name}: ${error.message}\n${program?.output.slice(-2000) ?? ''}`, { cause: error });
  } finally {
    program?.stop();
    await program?.ended;
    surroundings?.close();
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Waits until the program is ready, and puts it to work. Returns the facts that the spec's `exercise` gives. */
export async function exercise(spec, program, earlierPath) {
  const ready = await awaitOutput(program, spec.ready ?? FACTS_LINE);
  return spec.exercise?.(ready, program, () => earlierPath && dumpAndContinue(spec, program, earlierPath));
}

/** Takes a dump of the spec's kind, after which the program runs on. */
export function dumpAndContinue(spec, program, path) {
  program.writeDumps([{ kind: spec.kind, path }]);
}

/** Most of a small app's dump is zeros, and the tests make over a hundred. A file system that cannot do this keeps them. */
function makeSparse(file) {
  spawnSync('fallocate', ['--dig-holes', file]);
}

function start(spec, folder) {
  const options = { timeout: (spec.timeoutSeconds ?? DEFAULT_TIMEOUT_SECONDS) * 1000, killSignal: 'SIGKILL' };
  const startOnPlatform = spec.platform === WINDOWS ? startOnWindows : startOnLinux;
  const started = startOnPlatform(spec, folder, (crashDump) => environment(spec, crashDump), options);
  const { child } = started;
  const program = { ...started, folder, output: '', hasEnded: false };
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text) => (program.output += text));
  }
  program.ended = once(child, 'close').then(() => (program.hasEnded = true));
  return program;
}

/** Returns the `child` process, `writeDumps`, which dumps one moment of it in several kinds, and `stop`. */
function startOnLinux(spec, folder, variables, options) {
  const limits = [`ulimit -s ${STACK_KIB}`, ...(spec.kind === 'kernel' ? ['ulimit -c unlimited'] : [])];
  const child = spawn('/bin/sh', ['-c', `${limits.join(' && ')} && exec "$@"`, 'sh', ...commandLine(spec, folder)], {
    ...options,
    cwd: folder,
    env: { HOME: folder, TMPDIR: folder, ...variables(join(folder, 'core')) },
  });
  return {
    child,
    writeDumps(dumps) {
      child.kill('SIGSTOP');
      for (const { kind, path } of dumps) writeDump(kind, child.pid, path);
      child.kill('SIGCONT');
    },
    stop: () => child.kill('SIGKILL'),
  };
}

/** The program inherits no variables, as with `env -i`: nothing of ours may reach a dump. */
function environment(spec, crashDump) {
  // Before .NET 7, the crash settings have only their old prefix.
  const prefix = parseInt(spec.runtime) < 7 ? 'COMPlus' : 'DOTNET';
  return {
    TZ: 'UTC',
    // 64 MiB, so that reporting the facts does not start a collection.
    DOTNET_GCgen0size: '4000000',
    // These two kinds would otherwise span the 256 GiB that the GC reserves, and 64 MiB for each of malloc's arenas.
    ...(['gcore', 'kernel'].includes(spec.kind) && { DOTNET_GCHeapHardLimit: '10000000', MALLOC_ARENA_MAX: '1' }),
    ...(spec.crash &&
      !spec.debugger &&
      spec.kind !== 'kernel' && {
        [`${prefix}_DbgEnableMiniDump`]: '1',
        [`${prefix}_DbgMiniDumpType`]: CREATEDUMP_KINDS[spec.kind].crashType,
        [`${prefix}_DbgMiniDumpName`]: crashDump,
      }),
    // With its code mapped twice, .NET 7 leaves out of a heap dump whichever methods are on no stack.
    ...(parseInt(spec.runtime) === 7 && spec.program === 'code' && { DOTNET_EnableWriteXorExecute: '0' }),
    ...spec.env,
  };
}

async function awaitCrash(program, path) {
  await program.ended;
  const core = readdirSync(program.folder).find((file) => /^core(\.\d+)?$/.test(file));
  if (!core) throw new Error('the program ended and left no core file in its folder');
  cpSync(join(program.folder, core), path);
}

async function dumpRunning(spec, program, { path, twinPath, earlierPath }) {
  const facts = await exercise(spec, program, earlierPath);
  await sleep(spec.settleMs ?? SETTLE_MS);
  if (program.hasEnded) throw new Error('the program ended before its dump was taken');

  const { child } = program;
  if (spec.kind === 'kernel') {
    // The runtime handles SIGABRT itself, but not this.
    child.kill('SIGSYS');
    await awaitCrash(program, path);
    return facts;
  }
  program.writeDumps([{ kind: spec.kind, path }, ...(spec.twin ? [{ kind: 'full', path: twinPath }] : [])]);
  if (spec.resume) {
    child.stdin.end();
    await program.ended;
    if (child.exitCode !== 0) throw new Error('the program failed after its dump was taken');
  }
  return facts;
}

async function awaitOutput(program, pattern) {
  for (;;) {
    const match = pattern.exec(program.output);
    if (match) return match;
    if (program.hasEnded) throw new Error('the program ended or timed out before it was ready');
    await sleep(20);
  }
}

function writeDump(kind, pid, path) {
  if (kind === 'gcore') {
    run('gcore', ['-o', path, String(pid)], { env: { ...process.env, DEBUGINFOD_URLS: '' } });
    renameSync(`${path}.${pid}`, path);
  } else {
    run(createdumpFor(pid), [CREATEDUMP_KINDS[kind].flag, '--name', path, String(pid)]);
  }
}

/** The createdump of the process's own runtime. A single-file app ships none, so it gets an installed one. */
function createdumpFor(pid) {
  const runtime = /(\/.*)\/libcoreclr\.so$/m.exec(readFileSync(`/proc/${pid}/maps`, 'utf8'))?.[1];
  return join(runtime ?? installedRuntime(), 'createdump');
}
