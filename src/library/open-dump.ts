import { lazy } from '../common/memo.js';
import { AnswerReporter, WarningLog } from '../common/reporter.js';
import { Session } from '../session/session.js';
import type { DumpFile, OpenOptions } from './api.js';
import { runtimeOf } from './runtime.js';

/** Rejects with a SosError of status 3 if the file is missing or is no dump. */
export async function openDump(path: string, options: OpenOptions = {}): Promise<DumpFile> {
  const { engine = 'auto', dacPath, binaries = [], onWarning } = options;
  const named = [options.symbolServer, options.symbolServers].filter((it) => it !== undefined);
  const symbolServer = named.length > 0 ? named.flat() : undefined;
  const said = new WarningLog();
  const reporter = new AnswerReporter({
    onWarning: (message, isPartial) => void (said.add(message, isPartial) && onWarning?.(message)),
  });
  const session = await Session.open(path, { engine, dacPath, binaries, symbolServer }, reporter);
  const { os, architecture, threads, modules } = session.dump;
  return {
    os,
    architecture,
    threads: threads.map(({ osId, name }) => ({ osId, name })),
    modules: modules.map(({ path, base, size }) => ({ path, base, size })),
    get isPartial() {
      return said.isPartial;
    },
    runtime: lazy(async () => runtimeOf(await session.openRuntime(), session.currentThread)),
    close: lazy(() => session.close()),
  };
}
