// `sos run --dump-on`: a debugger watches each .NET process of the run from its start until it throws a wanted exception.
import { join } from 'node:path';
import { stopResult, stopText } from '../../../commands/live/stop-result.js';
import { SosError } from '../../../common/errors.js';
import { Debugger } from '../../../debugger/debugger.js';
import { saveDump } from '../../../debugger/save-dump.js';
import { checkPlatform } from '../../../debugger/start/checks.js';
import type { DumpType } from '../../../processes/diagnostics-protocol.js';
import { isRunning } from '../../../processes/process-table.js';
import { openStartupPort } from '../../../processes/startup-port.js';
import type { SubcommandContext } from '../subcommand.js';
import type { DumpFolder } from './dump-folder.js';

export interface ThrowPlan {
  /** The classes of exceptions. Their subclasses count too. */
  readonly exceptions: readonly string[];
  readonly folder: DumpFolder;
  readonly type: DumpType;
}

export interface ThrowWatch {
  /** The program must inherit these. */
  readonly variables: Record<string, string>;
  /** Call it once the program's processes have ended. */
  close(): Promise<void>;
}

export async function watchThrows(plan: ThrowPlan, context: SubcommandContext): Promise<ThrowWatch> {
  checkPlatform();
  const { terminal, reporter } = context;
  const watches: Promise<boolean>[] = [];
  const port = await openStartupPort(terminal.environment, (pid, resume) => {
    if (pid !== undefined) return void watches.push(watchProcess(pid, resume, plan, context));
    reporter.warn('a process in another PID namespace cannot be watched for exceptions.');
    resume();
  });
  return {
    variables: port.variables,
    async close() {
      port.close();
      const names = plan.exceptions.join(' or ');
      if (watches.length === 0) reporter.warn(`no .NET process could be watched for ${names}.`);
      else if (!(await Promise.all(watches)).includes(true))
        terminal.writeError(`sos: no throw of ${names} was dumped.\n`);
    },
  };
}

/** Returns whether it took a dump. The process runs on in any case. */
async function watchProcess(
  pid: number,
  resume: () => void,
  { exceptions, folder, type }: ThrowPlan,
  { options, terminal, reporter }: SubcommandContext,
): Promise<boolean> {
  const owner = new Debugger(options, reporter);
  owner.settings.mayOptimize = true;
  owner.events.unhandled.setAll(false);
  for (const name of exceptions) owner.events.firstChance.add({ type: name, includesDerived: true, stops: true });
  let isResumed = false;
  const resumeOnce = (): void => {
    if (!isResumed) resume();
    isResumed = true;
  };
  try {
    const debuggee = await owner.attachAtStartup(pid, resumeOnce);
    let stop = await debuggee.resume();
    while (!debuggee.ending && stop.reason !== 'exception') stop = await debuggee.resume();
    if (debuggee.ending) return false;
    const path = join(folder.path, `throw-${pid}.dmp`);
    await saveDump(debuggee, path, type);
    const lines = [...stopText(stopResult(owner, stop))].join('\n');
    terminal.writeError(`sos: process ${pid} threw; its dump is ${path}\n${lines}\n`);
    return true;
  } catch (error) {
    if (!(error instanceof SosError)) reporter.fail(error);
    else if (isRunning(pid)) reporter.warn(`process ${pid} is not watched for exceptions: ${error.message}`);
    return false;
  } finally {
    resumeOnce();
    await owner.close().catch(() => {});
  }
}
