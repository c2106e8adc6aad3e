import { CommandError } from '../common/errors.js';
import { hex } from '../common/hex.js';
import type { AnswerReporter } from '../common/reporter.js';
import type { Debugger } from '../debugger/debugger.js';
import type { Session } from '../session/session.js';
import { threadWithOsId } from '../threads/managed-thread.js';
import { numberedFrames } from '../threads/stacks/numbered-frames.js';
import type { CommandCall, CommandResult, RunOptions } from './api/dump.js';
import { check, checkKeys, COUNT, dumpThreadOf, OBJECT, SIGNAL, TEXT, THREAD } from './arguments.js';
import type { Gate } from './gate.js';

/** The commands lie above the library, so the front end lends it this function. `thread` is an OS id. */
export type CommandRunner = (
  host: { readonly reporter: AnswerReporter; openSession(): Promise<Session>; readonly debugger?: Debugger },
  command: string | CommandCall,
  circumstances: { readonly thread?: number; readonly frame?: number },
) => Promise<CommandResult>;

export async function runCommand(
  { session, gate, runner }: { session: Session; gate: Gate; runner: CommandRunner },
  command: string | CommandCall,
  options: RunOptions = {},
): Promise<CommandResult> {
  if (typeof command !== 'string') {
    checkKeys('command', command, { name: TEXT, input: OBJECT });
    check('command.name', command.name, TEXT);
  }
  checkKeys('options', options, { thread: THREAD, frame: COUNT, signal: SIGNAL });
  const { thread, frame, signal } = options;
  return gate.enqueue(async () => {
    const osId = (thread ? dumpThreadOf(session.dump, thread) : session.currentThread)?.osId;
    if (frame !== undefined) await requireFrame(session, osId ?? 0, frame);
    const host = { reporter: gate.reporter, openSession: () => Promise.resolve(session) };
    return runner(host, command, { thread: thread?.osId, frame });
  }, signal);
}

async function requireFrame(session: Session, osId: number, frame: number): Promise<void> {
  const thread = threadWithOsId(await session.openRuntime(), osId);
  const count = thread ? numberedFrames(thread).length : 0;
  if (frame >= count) throw new CommandError(`there is no frame ${frame}: thread 0x${hex(osId)} has ${count}.`);
}
