import { ifReadable, Interrupted } from '../common/errors.js';
import { lazy, memoize } from '../common/memo.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import { mappedProcessOf } from '../session/mapped-process.js';
import { Session, type SessionOptions } from '../session/session.js';
import { threadWithOsId } from '../threads/managed-thread.js';
import type { CommandCall, DumpFile, OpenOptions, RunOptions, TriageOptions, TriageResult } from './api/dump.js';
import type { ThreadInfo } from './api/threads.js';
import type { AddressLike } from './api/values.js';
import { addressFrom, BOOLEAN, check, checkKeys, COUNT, dumpThreadOf, oneOf, SIGNAL } from './arguments.js';
import { Gate } from './gate.js';
import { type CommandRunner, runCommand } from './run.js';
import { runtimeOf } from './runtime.js';

/** Node has the symbol since 20.4. Before that, esbuild and Babel use this stand-in. */
export const ASYNC_DISPOSE: typeof Symbol.asyncDispose = Symbol.asyncDispose ?? Symbol.for('Symbol.asyncDispose');

export async function openDumpWith(runner: CommandRunner, path: string, options: OpenOptions): Promise<DumpFile> {
  const sessionOptions = sessionOptionsOf(options);
  const gate = new Gate(path, options);
  return dumpFileOver(() => Session.open(path, sessionOptions, gate.reporter), gate, runner);
}

export function sessionOptionsOf(options: OpenOptions): SessionOptions {
  const { engine = 'auto', dacPath, binaries = [], signal } = options;
  check('options.engine', engine, oneOf(['auto', 'builtin', 'dac']));
  if (signal !== undefined) check('options.signal', signal, SIGNAL);
  const named = [options.symbolServer, options.symbolServers].filter((it) => it !== undefined);
  const symbolServer = named.length > 0 ? named.flat() : undefined;
  return { engine, dacPath, binaries, symbolServer };
}

/** `open` gives a session that reports to the gate. */
export async function dumpFileOver(open: () => Promise<Session>, gate: Gate, runner: CommandRunner): Promise<DumpFile> {
  const session = await gate.enqueue(open);
  try {
    return dumpFileOf(session, gate, runner, await gate.enqueue(() => namedThreads(session, gate)));
  } catch (error) {
    await session.close();
    throw error;
  }
}

/** Only the runtime knows the names of threads on Linux. If it cannot be read, `runtime()` says why. */
async function namedThreads(session: Session, gate: Gate): Promise<() => readonly ThreadInfo[]> {
  const clr = await session.openRuntime().catch((error: unknown) => {
    if (error instanceof Interrupted) throw error;
    return undefined;
  });
  const managedName = (osId: number): string | undefined => clr && ifReadable(() => threadWithOsId(clr, osId)?.name());
  const threads = lazy(() => session.dump.threads.map(({ osId, name }) => ({ osId, name: managedName(osId) ?? name })));
  // The list is made now, so that it outlasts the dump. A script that never reads it gets none of its warnings.
  gate.muted(threads);
  return threads;
}

function dumpFileOf(
  session: Session,
  gate: Gate,
  runner: CommandRunner,
  threads: () => readonly ThreadInfo[],
): DumpFile {
  const { dump, memory, currentThread } = session;
  const runtime = memoize((clr: ManagedProcess) => runtimeOf(clr, gate, currentThread));
  const close = lazy(() => gate.close().then(() => session.close()));
  return {
    path: dump.path,
    os: dump.os,
    architecture: dump.architecture,
    processId: dump.processId,
    modules: dump.modules.map(({ path, base, size }) => ({ path, base, size })),
    get threads() {
      return gate.aside(threads);
    },
    get isPartial() {
      return gate.said.isPartial;
    },
    get warnings() {
      return gate.said.completeness.warnings;
    },
    runtime: () => gate.enqueue(async () => runtime(await session.openRuntime())),
    triage: (options) => triageOf(session, gate, options),
    memoryMap: () =>
      gate.enqueue(async () => {
        const { publicMemoryMap } = await import('./memory-map.js');
        session.warnOfTruncation();
        return publicMemoryMap(await mappedProcessOf(session), gate);
      }),
    run: ((command: string | CommandCall, options?: RunOptions) =>
      runCommand({ session, gate, runner }, command, options)) as DumpFile['run'],
    ...gate.guarded({
      readMemory(address: AddressLike, length: number) {
        check('length', length, COUNT);
        // A small Buffer is a view of Node's pool, which would mislead a script that reads its ArrayBuffer.
        return new Uint8Array(memory.bytes(addressFrom(address), length));
      },
      registers: (thread: ThreadInfo) => ({ ...dumpThreadOf(dump, thread).registers }),
    }),
    close,
    [ASYNC_DISPOSE]: close,
  };
}

async function triageOf(session: Session, gate: Gate, options: TriageOptions = {}): Promise<TriageResult> {
  checkKeys('options', options, { hasTimedOut: BOOLEAN, isRedacted: BOOLEAN, signal: SIGNAL });
  const { signal, ...rest } = options;
  return gate.enqueue(async () => {
    const { triage } = await import('../triage/triage.js');
    session.warnOfTruncation();
    return { ...(await triage(session, rest)), isPartial: gate.reporter.isPartial };
  }, signal);
}
