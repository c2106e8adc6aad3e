import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { CommandError } from '../../../common/errors.js';
import { isWindows } from '../../../common/host.js';
import { Descendants } from '../../../processes/descendants.js';
import { DUMP_SECONDS } from '../../../processes/dump-process.js';
import type { DumpType } from '../../../processes/diagnostics-protocol.js';
import type { ProcessEntry } from '../../../processes/process-table.js';
import { invocationOf } from '../../../processes/windows/batch-files.js';
import type { SubcommandContext } from '../subcommand.js';
import type { DumpFolder, ProcessDump } from './dump-folder.js';
import { dumpHungProcesses } from './hang-dumps.js';

/** The exit statuses that shells and timeout(1) use. */
const Status = { timedOut: 124, cannotStart: 126, notFound: 127, signalled: 128 };
/** SIGBREAK is Ctrl-Break, and exists only on Windows. */
const INTERRUPTS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGBREAK'] as const;
/** This signal makes the time-out expire at once. */
const ALARM = 'SIGALRM';
const INTERRUPT_GRACE_MS = 5000;

export interface RunPlan {
  readonly command: readonly string[];
  readonly seconds?: number;
  readonly type: DumpType;
  readonly folder: DumpFolder;
}

export interface RunOutcome {
  readonly ending: 'exit' | 'timeout' | 'interrupt';
  readonly status: number;
  readonly hangDumps: readonly ProcessDump[];
}

const signalStatus = (signal: NodeJS.Signals): number => Status.signalled + constants.signals[signal];
const writesDump = ({ name }: ProcessEntry): boolean => name === 'createdump';

/** Runs the program until it ends, it times out, or sos gets a signal. Afterwards none of its processes is left. */
export async function supervise(plan: RunPlan, context: SubcommandContext): Promise<RunOutcome> {
  const { terminal, reporter } = context;
  const descendants = new Descendants();
  const listeners: [NodeJS.Signals, () => void][] = [];
  const arrivalOf = (signal: NodeJS.Signals): Promise<NodeJS.Signals> =>
    new Promise((resolve) => {
      const listener = (): void => resolve(signal);
      listeners.push([signal, listener]);
      process.on(signal, listener);
    });
  const interrupt = Promise.race(INTERRUPTS.map(arrivalOf));
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<void>((resolve) => {
    if (plan.seconds !== undefined) timer = setTimeout(resolve, plan.seconds * 1000);
    void arrivalOf(ALARM).then(() => resolve());
  });
  let isInterrupted = false;

  const watch = async (): Promise<RunOutcome> => {
    const program = await start(plan, context);
    if (typeof program === 'number') return { ending: 'exit', status: program, hangDumps: [] };
    const exit = once(program, 'exit') as Promise<[number | null, NodeJS.Signals]>;
    descendants.follow(program);
    const ended = await Promise.race([exit, timeout]);
    // A process that is crashing must get to finish its dump.
    await descendants.waitForExit(DUMP_SECONDS * 1000, writesDump);
    if (ended || isInterrupted)
      return { ending: 'exit', status: ended?.[0] ?? signalStatus(ended?.[1] ?? 'SIGKILL'), hangDumps: [] };
    terminal.writeError(`sos: ${plan.command[0]} timed out; taking dumps.\n`);
    const hangDumps = await dumpHungProcesses(descendants.running(), plan.folder, plan.type, context);
    return { ending: 'timeout', status: Status.timedOut, hangDumps };
  };

  try {
    const outcome = await Promise.race([watch(), interrupt]);
    if (typeof outcome === 'object') return outcome;
    isInterrupted = true;
    // The terminal has sent Ctrl-C to the program already, and many programs take a second signal as "quit at once".
    const isFromKeyboard = terminal.isTerminal.in && (outcome === 'SIGINT' || outcome === 'SIGQUIT');
    // On Windows every signal comes from the console, and sending one would kill the program at once.
    if (!isFromKeyboard && !isWindows) descendants.signal(outcome);
    await descendants.waitForExit(INTERRUPT_GRACE_MS, ({ pid }) => descendants.isProgram(pid));
    return { ending: 'interrupt', status: signalStatus(outcome), hangDumps: [] };
  } finally {
    clearTimeout(timer);
    for (const { pid, name } of await descendants.end()) reporter.warn(`cannot end process ${pid} (${name}).`);
    for (const [signal, listener] of listeners) process.off(signal, listener);
  }
}

/** Returns an exit status if the program cannot be started. */
async function start(
  { command, folder, type }: RunPlan,
  { terminal, reporter }: SubcommandContext,
): Promise<ChildProcess | number> {
  try {
    const { file, args, isVerbatim } = invocationOf(command);
    const program = spawn(file, args, {
      windowsVerbatimArguments: isVerbatim,
      stdio: 'inherit',
      env: { ...terminal.environment, ...folder.crashDumpVariables(type) },
    });
    await once(program, 'spawn');
    return program;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const cause =
      code === 'ENOENT' ? 'there is no such program' : code === 'EACCES' ? 'it is not executable' : (code ?? message);
    reporter.fail(new CommandError(`cannot run ${command[0]}: ${cause}.`));
    return code === 'ENOENT' ? Status.notFound : Status.cannotStart;
  }
}
