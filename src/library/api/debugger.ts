import type { CommandCall, CommandResult, DumpFile, OpenOptions } from './dump.js';

/** `exception` is the first chance of any exception. An unhandled one stops the program in any case. */
export type DebugEventKind = 'exception' | 'class' | 'module' | 'thread';

export interface DebugOptions extends OpenOptions {
  /** The events that stop the program from its start on. The command `catch` chooses more, and exceptions by type. */
  readonly stopOn?: readonly DebugEventKind[];
  /** Hears the lines that the command `mode` has asked for, such as those of `mode LoggingMessages 1`. */
  readonly onMessage?: (line: string) => void;
}

export interface LaunchOptions extends DebugOptions {
  /** The program's working folder; that of this process by default. */
  readonly folder?: string;
  /** All of the program's variables; those of this process by default. */
  readonly environment?: Readonly<Record<string, string | undefined>>;
  /** File descriptors for the program's stdin, stdout and stderr; those of this process by default. */
  readonly stdio?: readonly [number | 'ignore', number | 'ignore', number | 'ignore'];
  /** Whether the JIT may optimise the program's own code, which hides variables and some lines. */
  readonly optimize?: boolean;
}

export type StopReason =
  | 'entry'
  | 'attach'
  | 'breakpoint'
  | 'step'
  | 'pause'
  | 'break'
  | 'exception'
  | 'class'
  | 'module'
  | 'thread'
  | 'evaluation'
  | 'setip'
  | 'detach'
  | 'exit';

/** Why and where a program stands still. */
export interface ProgramStop {
  readonly reason: StopReason;
  /** The reason for people, such as "Breakpoint 2". */
  readonly description: string;
  readonly osThreadId: number | null;
  /** Null after the program's end, and on a thread without managed frames. */
  readonly frame: {
    readonly method: string;
    readonly module: string;
    readonly ilOffset: number | null;
    readonly file?: string | null;
    readonly line?: number | null;
    /** The text of the line. */
    readonly source?: string | null;
  } | null;
  /** The id of the breakpoint that was reached. */
  readonly breakpoint?: number;
  /** The name and the file of the module that has loaded. */
  readonly module?: string;
  readonly modulePath?: string;
  /** The class that has loaded. */
  readonly class?: string;
  readonly exceptionType?: string | null;
  readonly message?: string | null;
  readonly isUnhandled?: boolean;
  /** Known only for a launched program. */
  readonly exitStatus?: number | null;
  readonly signal?: string | null;
}

export interface BreakpointOptions {
  /** An expression as for `print`, without calls. The program stops only when it is true. */
  readonly condition?: string;
  /** The OS id of the only thread that stops. */
  readonly osThreadId?: number;
}

export interface ProgramBreakpoint {
  readonly id: number;
  /** False until a module with its place has loaded. */
  readonly isBound: boolean;
  readonly hits: number;
  remove(): Promise<void>;
}

/**
 * A program under the debugger. It stands still between calls, which run one after another. Iterating over it gives
 * the present stop, and then runs to each next one, up to that of the program's end. Leaving the loop leaves it stopped.
 */
export interface DebuggedProgram extends AsyncIterable<ProgramStop> {
  readonly pid: number;
  /** The latest stop. */
  readonly stop: ProgramStop;
  /** The place is `file:line`, `Class::Method` or `Namespace.Class.Method`. */
  setBreakpoint(place: string, options?: BreakpointOptions): Promise<ProgramBreakpoint>;
  /** Runs to the next stop. */
  resume(): Promise<ProgramStop>;
  step(kind?: 'over' | 'in' | 'out'): Promise<ProgramStop>;
  /** Makes the call that lets the program run end with the reason `pause`. */
  pause(): void;
  /** Runs any command of `sos debug` that writes no file, such as `print order.Total()`, `set count 3` or `gcroot order`. */
  run<Data extends object = Record<string, unknown>>(command: string | CommandCall): Promise<Data & CommandResult>;
  /** The program at this stop, with all that `openDump` gives. The next `run`, `step` or `resume` closes it. */
  look(): Promise<DumpFile>;
  /** Lets the program run on alone, also a launched one. */
  detach(): Promise<void>;
  /** Ends a launched program, and lets an attached one run on. It does not wait for a stop. */
  close(): Promise<void>;
  /** Calls `close` at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void>;
}
