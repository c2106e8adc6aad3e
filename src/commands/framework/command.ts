import type { ExitStatus } from '../../common/errors.js';
import type { Debugger } from '../../debugger/debugger.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { Session } from '../../session/session.js';
import type { InputOf, Parameters } from './parameters.js';
import type { Rows } from './result.js';
import type { Text } from './text.js';

/** The log has the commands with their output; `commands` has them alone, as a script. */
export type TranscriptKind = 'log' | 'commands';

/** The files that keep a copy of a run. */
export interface Transcript {
  pathOf(kind: TranscriptKind): string | undefined;
  start(kind: TranscriptKind, path: string): void;
  stop(kind: TranscriptKind): void;
}

export interface Contexts {
  runtime: { readonly session: Session; readonly clr: ManagedProcess; readonly debugger?: Debugger };
  dump: { readonly session: Session; readonly debugger?: Debugger };
  /** For a command that controls a program, which there may be none of. */
  debugger: { readonly debugger: Debugger };
  transcript: { readonly transcript: Transcript };
  nothing: object;
}

/** A command's declaration; its names are in the registry. */
export interface Command<
  P extends Parameters = Parameters,
  Result extends object = object,
  Needs extends keyof Contexts = keyof Contexts,
> {
  /** One line for the list of commands. */
  readonly summary: string;
  /** Further lines of its own help. */
  readonly details?: readonly string[];
  /** What must be open before it runs. */
  readonly needs: Needs;
  /** In `sos debug` it also runs while there is no program, and then gets no session. */
  readonly isSetting?: boolean;
  /** It is then refused where the host may write no file, and its words may hold no variable of a script. */
  readonly writesFile?: boolean;
  /** On a running process, the command answers from a new look, or from two that are some time apart. */
  readonly looks?: 'once' | 'twice';
  /** Flags by name, and arguments in their order. */
  readonly parameters: P;
  /** Does all checking before it returns, so that a failure prints nothing. See result.ts for what it may return. */
  run(input: InputOf<P>, context: Contexts[Needs]): Result | Promise<Result>;
  text(result: Result, input: InputOf<P>): Text;
  /** The lines of `jsonl` and `csv`. Without it, the result is the only one. */
  rows?(result: Result): Rows;
  /** For `csv` alone, where a result that is one JSON line has a table inside it. */
  csvRows?(result: Result): Rows;
  /** For a command whose answer is also told by the exit status. */
  status?(result: Result, input: InputOf<P>): ExitStatus;
}

export function defineCommand<P extends Parameters, Result extends object, Needs extends keyof Contexts>(
  command: Command<P, Result, Needs>,
): Command<P, Result, Needs> {
  return command;
}
