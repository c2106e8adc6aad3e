import { CommandError, Interrupted } from '../../common/errors.js';

/** The streams and the environment of a run, from the real process or from a test. Every read and write blocks. */
export interface Terminal {
  /** Throws ClosedPipe when nobody reads any more, and OutputError when the bytes cannot be written. */
  writeOut(bytes: Uint8Array): void;
  writeError(text: string): void;
  /** Returns 0 at the end of stdin. */
  readIn(target: Uint8Array): number;
  readonly isTerminal: { readonly in: boolean; readonly out: boolean; readonly error: boolean };
  readonly environment: Readonly<Record<string, string | undefined>>;
  /** Whether the person at the prompt has pressed Ctrl-C since the line began. */
  isInterrupted?(): boolean;
  /** Until the result is called, Ctrl-C only calls the listener, which needs the event loop to turn. */
  watchInterrupts?(listener: () => void): () => void;
}

export class ClosedPipe extends Error {}

export class OutputError extends CommandError {}

/** Whether the error ends the run, or the line at the prompt, and not just one command. */
export function stopsAllCommands(error: unknown): boolean {
  return error instanceof ClosedPipe || error instanceof OutputError || error instanceof Interrupted;
}
