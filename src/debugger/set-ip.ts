import { CommandError } from '../common/errors.js';
import type { Debuggee } from './debuggee.js';
import { Refusal } from './refusals.js';
import type { Stop } from './stop.js';

/** Why the runtime refuses, by the HRESULTs of corerror.xml. */
const OBSTACLES = new Map([
  [0x8013130e, 'that would enter a finally block'],
  [0x8013130f, 'that would leave a finally block'],
  [0x80131310, 'that would enter a catch block'],
  [0x80131311, 'the thread is not in that method, but in one that it has called'],
  [0x80131312, 'the method is optimised, or the jump is not possible from here'],
  [0x80131321, 'that would enter or leave an exception filter'],
  [0x8013133c, 'the thread is throwing an exception'],
  [0x80131350, 'that would leave a finally block'],
  [0x80131351, 'that would leave a catch block'],
]);

/** Makes a line of the current thread's innermost method its next statement. No code runs. */
export async function setNextStatement(debuggee: Debuggee, line: number): Promise<Stop> {
  debuggee.requireStopped();
  const { host, modules, currentThread: thread } = debuggee;
  const frame = (await host.call('framesOf', thread, 1)).at(0);
  const module = frame && modules.get(frame.module);
  if (!frame || !module) throw new CommandError('this thread has no managed frame. "thread <n>" chooses another.');
  const method = module.methodName(frame.token);
  const points = module
    .sequencePoints(frame.token)
    .flatMap(({ ilOffset, span }) => (span ? { ilOffset, ...span } : []));
  if (points.length === 0) throw new CommandError(`the thread is in ${method}, whose lines are not known.`);
  const point = points.find(({ startLine }) => startLine === line);
  if (!point) {
    const lines = points.map(({ startLine }) => startLine);
    throw new CommandError(
      `no statement of ${method} starts on line ${line}. Its lines are ${Math.min(...lines)} to ${Math.max(...lines)}.`,
    );
  }
  const fail = (why: string): never => {
    throw new CommandError(`the thread cannot go on at line ${line}, because ${why}.`);
  };
  const hasMoved = await host.call('moveThread', thread, point.ilOffset).catch((error: unknown) => {
    const why = error instanceof Refusal && OBSTACLES.get(error.code);
    if (why) fail(why);
    throw error;
  });
  if (!hasMoved) fail('it stands in the middle of a statement, or that line begins in one. Step first');
  return debuggee.stopAt({ reason: 'setip', description: 'Moved', thread });
}
