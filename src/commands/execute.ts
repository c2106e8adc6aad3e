// Running a command, for every front end.
import { CommandError, Interrupted } from '../common/errors.js';
import { hex } from '../common/hex.js';
import type { AnswerReporter, Completeness } from '../common/reporter.js';
import type { Debugger } from '../debugger/debugger.js';
import type { Session } from '../session/session.js';
import { needsLiveProcess } from './foreign-commands.js';
import { type Input, PendingExpression, typedInput } from './framework/arguments.js';
import type { Command, Contexts, Transcript } from './framework/command.js';
import { PendingAddress, withRegisters } from './framework/register-addresses.js';
import { plainData } from './framework/result.js';
import { findCommand } from './registry.js';

/** What a front end lends to the commands. */
export interface Host {
  /** The reporter that the session was opened with. */
  readonly reporter: AnswerReporter;
  openSession(): Promise<Session>;
  /** Without it, the commands that write files are refused. */
  readonly transcript?: Transcript;
  /** Without it, the commands that control a program are refused. */
  readonly debugger?: Debugger;
}

/** Holds for one command. Without a thread or frame, the session's current ones are used. */
export interface Circumstances {
  /** The OS id of a thread. */
  readonly thread?: number;
  /** A frame's number, as `where` shows it. */
  readonly frame?: number;
  /** Asked during long work, which no signal or timer can break into. When it is true, Interrupted is thrown. */
  readonly isCancelled?: () => boolean;
}

/** A command's result, whose lists may still be streaming. */
export interface Outcome {
  readonly result: object;
  readonly input: Input;
  /** That of the dumped process, for a command that has read one. */
  readonly pointerSize?: number;
  /** Asked last, because a streamed list meets its problems while it is read. */
  readonly completeness: () => Completeness;
}

export interface Answer extends Completeness {
  /** What `--json` prints of the result. */
  readonly data: Readonly<Record<string, unknown>>;
}

/** Runs the command of that name. `input` has the types of `inputSchemaOf`. A host runs one command at a time. */
export async function execute(
  host: Host,
  name: string,
  input: Input = {},
  circumstances: Circumstances = {},
): Promise<Answer> {
  const entry = findCommand(name);
  const command = (await entry.load()).default;
  return executeStreaming(
    host,
    command,
    typedInput(entry.names[0], command.parameters, input),
    answerOf,
    circumstances,
  );
}

export function answerOf({ result, completeness }: Outcome): Answer {
  return { data: plainData(result) as Answer['data'], ...completeness() };
}

/** Runs a command on parsed input. `read` takes the result while the thread, the frame and the answer's scope hold. */
export async function executeStreaming<T>(
  host: Host,
  command: Command,
  parsed: Input,
  read: (outcome: Outcome) => T,
  { thread, frame, isCancelled }: Circumstances = {},
): Promise<T> {
  const { reporter } = host;
  if (isCancelled?.()) throw new Interrupted();
  const answer = reporter.beginAnswer(isCancelled);
  let restore: (() => void) | undefined;
  try {
    const context = await contextFor(host, command);
    const { session } = context;
    session?.warnOfTruncation();
    if (session && (thread ?? frame) !== undefined) restore = moveTo(session, thread, frame);
    const isPending = (value: unknown): boolean =>
      value instanceof PendingExpression || value instanceof PendingAddress;
    const reader = session ?? (context.debugger && Object.values(parsed).some(isPending) && (await host.openSession()));
    const input = reader ? await withAddresses(parsed, reader) : parsed;
    return read({
      result: await command.run(input, context),
      input,
      pointerSize: session?.dump.pointerSize,
      completeness: () => answer.completeness,
    });
  } finally {
    restore?.();
    reporter.endAnswer();
  }
}

/** Opens what the command needs. */
export async function contextFor(
  host: Host,
  { needs, writesFile, isSetting }: Command,
): Promise<Partial<Contexts['runtime'] & Contexts['transcript'] & Contexts['debugger']>> {
  const { transcript } = host;
  if (needs === 'debugger' && !host.debugger) throw needsLiveProcess();
  if (needs === 'transcript' && !transcript)
    throw new CommandError('only the command line can write a log or a script.');
  if (writesFile && !transcript) throw new CommandError('only the command line can write a file.');
  if (needs === 'debugger' || (isSetting && host.debugger && !host.debugger.debuggee))
    return { debugger: host.debugger };
  if (needs === 'nothing' || needs === 'transcript') return { transcript };
  const session = await host.openSession();
  return { session, debugger: host.debugger, clr: needs === 'runtime' ? await session.openRuntime() : undefined };
}

/** Returns the way back. */
function moveTo(session: Session, osId: number | undefined, frame: number | undefined): () => void {
  const { currentThread, frameNumber } = session;
  const thread = osId === undefined ? currentThread : session.dump.threads.find((it) => it.osId === osId);
  if (osId !== undefined && !thread) throw new CommandError(`there is no thread with OS id 0x${hex(osId)}.`);
  session.currentThread = thread;
  session.frameNumber = frame;
  return () => {
    session.currentThread = currentThread;
    session.frameNumber = frameNumber;
  };
}

/** Works out the arguments that name a register or are an expression. */
async function withAddresses(given: Input, session: Session): Promise<Input> {
  const input = withRegisters(given, session);
  if (!Object.values(input).some((value) => value instanceof PendingExpression)) return input;
  return (await import('./values/expression-addresses.js')).withExpressions(input, session);
}
