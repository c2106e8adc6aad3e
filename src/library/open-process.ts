import { host } from '../common/host.js';
import { lazy } from '../common/memo.js';
import type { Reporter } from '../common/reporter.js';
import { Looks } from '../session/live/looks.js';
import type { Session } from '../session/session.js';
import type { CommandCall, CommandResult, DumpFile, RunOptions } from './api/dump.js';
import type { ProcessOptions, ProcessTriageOptions, RunningProcess } from './api/process.js';
import { check, type Rule } from './arguments.js';
import { Gate } from './gate.js';
import { ASYNC_DISPOSE, dumpFileOver, sessionOptionsOf } from './open-dump.js';
import { type CommandRunner, runCommand } from './run.js';

export const PROCESS_ID: Rule = {
  expected: 'a process id',
  test: (value) => Number.isSafeInteger(value) && Number(value) > 0,
};
const SECONDS: Rule = {
  expected: 'a number of seconds above 0 and up to a day',
  test: (value) => typeof value === 'number' && value > 0 && value <= 86_400,
};

/** The commands lie above the library, so the front end lends it these functions. */
export interface Commands {
  readonly run: CommandRunner;
  /** What the command needs of a running process. Rejects for a command that does not exist. */
  lookFor(command: string | CommandCall): Promise<'in place' | 'copy' | 'twice'>;
}

export function openProcessWith(commands: Commands, pid: number, options: ProcessOptions): RunningProcess {
  check('pid', pid, PROCESS_ID);
  const gate = new Gate(`process ${pid}`, options);
  const looks = new Looks(pid, {
    options: sessionOptionsOf(options),
    reporter: gate.reporter,
    environment: host.environment,
    onPause: (pause) => options.onPause?.(pause),
  });
  const path = `process ${looks.process.pid}`;
  const openLooks = new Set<DumpFile>();

  const lookBy = (take: (reporter: Reporter) => Promise<Session>): Promise<DumpFile> => {
    const own = new Gate(path, options);
    return dumpFileOver(() => take(own.reporter), own, commands.run);
  };
  const copy = (reporter: Reporter): Promise<Session> => looks.copy(reporter);
  const twice = (seconds?: number) => async (reporter: Reporter) =>
    (await import('../triage/two-looks.js')).lookTwice(looks, seconds, reporter);
  async function withLook<T>(take: typeof copy, use: (look: DumpFile) => Promise<T>): Promise<T> {
    const look = await lookBy(take);
    return use(look).finally(() => look.close());
  }

  async function run(command: string | CommandCall, runOptions?: RunOptions): Promise<CommandResult> {
    const needed = await commands.lookFor(command);
    if (needed !== 'in place')
      return withLook(needed === 'twice' ? twice() : copy, (look) => look.run(command as string, runOptions));
    const result = await looks.briefly(() => {
      // No callback of the script may run during the pause, or hear of a rehearsal.
      const quiet = new Gate(path, {});
      return {
        reporter: quiet.reporter,
        read: (session) => runCommand({ session, gate: quiet, runner: commands.run }, command, runOptions),
      };
    });
    for (const warning of result.warnings) gate.reporter.warn(warning);
    return result;
  }

  const close = lazy(async () => {
    await gate.close();
    for (const look of openLooks) await look.close();
    looks.close();
  });
  return {
    pid: looks.process.pid,
    look: () =>
      gate.enqueue(async () => {
        const look = await lookBy(copy);
        const closeLook = look.close.bind(look);
        const closeAndForget = (): Promise<void> => closeLook().finally(() => openLooks.delete(look));
        openLooks.add(look);
        return Object.assign(look, { close: closeAndForget, [ASYNC_DISPOSE]: closeAndForget });
      }),
    run: ((command: string | CommandCall, runOptions?: RunOptions) =>
      gate.enqueue(() => run(command, runOptions), runOptions?.signal)) as RunningProcess['run'],
    triage: async ({ intervalSeconds, ...rest }: ProcessTriageOptions = {}) => {
      if (intervalSeconds !== undefined) check('options.intervalSeconds', intervalSeconds, SECONDS);
      return gate.enqueue(() => withLook(twice(intervalSeconds), (look) => look.triage(rest)), rest.signal);
    },
    close,
    [ASYNC_DISPOSE]: close,
  };
}
