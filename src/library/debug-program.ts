import { lazy } from '../common/memo.js';
import { Debugger } from '../debugger/debugger.js';
import { parseLocation } from '../debugger/symbols/parse-location.js';
import type {
  BreakpointOptions,
  DebuggedProgram,
  DebugOptions,
  LaunchOptions,
  ProgramBreakpoint,
  ProgramStop,
} from './api/debugger.js';
import type { CommandCall, CommandResult, DumpFile } from './api/dump.js';
import { check, checkKeys, COUNT, oneOf, type Rule, TEXT } from './arguments.js';
import { Gate } from './gate.js';
import { ASYNC_DISPOSE, dumpFileOver, sessionOptionsOf } from './open-dump.js';
import { PROCESS_ID } from './open-process.js';
import type { CommandRunner } from './run.js';

const WORDS: Rule = {
  expected: 'an array of strings with the program first',
  test: (value) => Array.isArray(value) && value.length > 0 && value.every(TEXT.test),
};
const LIST: Rule = { expected: 'an array', test: Array.isArray };
const STEPS = { over: 'next', in: 'step', out: 'out' };
const INTERRUPT_MS = 50;

export function launchWith(
  runner: CommandRunner,
  command: readonly string[],
  options: LaunchOptions,
): Promise<DebuggedProgram> {
  check('command', command, WORDS);
  const { folder, environment, stdio, optimize = false } = options;
  return debugWith(runner, options, (owner) => {
    owner.program = { command, folder, environment, stdio };
    owner.settings.mayOptimize = optimize;
    return { name: 'run' };
  });
}

export function attachWith(runner: CommandRunner, pid: number, options: DebugOptions): Promise<DebuggedProgram> {
  check('pid', pid, PROCESS_ID);
  return debugWith(runner, options, () => ({ name: 'attach', input: { pid } }));
}

/** `prepare` gives the command that starts the debugging. */
async function debugWith(
  runner: CommandRunner,
  options: DebugOptions,
  prepare: (owner: Debugger) => CommandCall,
): Promise<DebuggedProgram> {
  const { stopOn = [], onMessage, signal } = options;
  const gate = new Gate('the debugged program', options);
  const owner = new Debugger(sessionOptionsOf(options), gate.reporter);
  owner.events.onPrint = onMessage;
  check('options.stopOn', stopOn, LIST);
  for (const kind of stopOn) {
    check('options.stopOn', kind, oneOf(['exception', 'class', 'module', 'thread']));
    if (kind === 'exception') owner.events.firstChance.setAll(true);
    else owner.events.stopping.add(kind);
  }
  const host = { reporter: gate.reporter, debugger: owner, openSession: () => owner.requireDebuggee().session() };
  const looks: DumpFile[] = [];
  let stop: ProgramStop;

  const run = (command: string | CommandCall): Promise<CommandResult> =>
    gate.enqueue(async () => {
      for (const look of looks.splice(0)) await look.close();
      const result = await runner(host, command, {});
      if ('reason' in result && 'frame' in result) stop = result as unknown as ProgramStop;
      return result;
    });
  const runToStop = (command: string | CommandCall): Promise<ProgramStop> => run(command).then(() => stop);

  const close = lazy(async () => {
    const calls = gate.close();
    // A call that lets the program run could wait for ever.
    const interrupting = setInterval(() => owner.interrupt(), INTERRUPT_MS);
    await calls.finally(() => clearInterval(interrupting));
    for (const look of looks.splice(0)) await look.close();
    await owner.close();
  });
  // A signal is only polled here, as everywhere in the library.
  const watching =
    signal && setInterval(() => void (signal.aborted && stopWatching().then(close)), INTERRUPT_MS).unref();
  const stopWatching = (): Promise<void> => Promise.resolve(clearInterval(watching));

  async function setBreakpoint(place: string, given: BreakpointOptions = {}): Promise<ProgramBreakpoint> {
    check('place', place, TEXT);
    checkKeys('options', given, { condition: TEXT, osThreadId: COUNT });
    const request = { location: parseLocation(place), condition: given.condition, thread: given.osThreadId };
    const breakpoint = await gate.enqueue(() => owner.breakpoints.add(request));
    return {
      id: breakpoint.id,
      get isBound() {
        return breakpoint.bindings.length > 0;
      },
      get hits() {
        return breakpoint.hits;
      },
      remove: () => gate.enqueue(() => owner.breakpoints.remove([breakpoint.id])),
    };
  }

  const closeAll = (): Promise<void> => stopWatching().then(close);
  stop = await runToStop(prepare(owner)).catch(async (error: unknown) => {
    await closeAll();
    throw error;
  });
  return {
    get pid() {
      return owner.lastPid ?? 0;
    },
    get stop() {
      return stop;
    },
    setBreakpoint,
    resume: () => runToStop('go'),
    async step(kind = 'over') {
      check('kind', kind, oneOf(Object.keys(STEPS)));
      return runToStop(STEPS[kind]);
    },
    pause: () => owner.interrupt(),
    run: run as DebuggedProgram['run'],
    look: () =>
      gate.enqueue(async () => {
        const debuggee = owner.requireDebuggee();
        debuggee.requireStopped();
        const own = new Gate(`process ${debuggee.pid}`, options);
        return looks[looks.push(await dumpFileOver(() => debuggee.sessions.separate(own.reporter), own, runner)) - 1];
      }),
    detach: () => run('detach').then(() => {}),
    close: closeAll,
    [ASYNC_DISPOSE]: closeAll,
    async *[Symbol.asyncIterator]() {
      let given = stop;
      yield given;
      // A step inside the loop may have met the program's end.
      while (owner.debuggee && !gate.isClosed) yield (given = await runToStop('go'));
      if (stop !== given && stop.reason === 'exit') yield stop;
    },
  };
}
