import type { Options } from './global-options.js';

/** What `sos debug` is asked to do. It is plain data, because the prompt hands it to its worker. */
export interface DebugRequest {
  readonly options: Options;
  /** The program to launch and its arguments, or nothing. */
  readonly program: readonly string[];
  readonly pid?: number;
  readonly commands: readonly string[];
  /** Whether the prompt or stdin gives more commands afterwards. */
  readonly readsMoreCommands: boolean;
  readonly mayOptimize: boolean;
  /** Files for the program's input and output. */
  readonly stdin?: string;
  readonly stdout?: string;
}
