/** The outside of a run: the real process's streams, or a test's. All of it blocks. */
export interface Terminal {
  /** Throws ClosedPipe when nobody reads any more. */
  writeOut(bytes: Uint8Array): void;
  writeError(text: string): void;
  /** Returns 0 at the end of stdin. */
  readIn(target: Uint8Array): number;
  readonly isTerminal: { readonly in: boolean; readonly out: boolean; readonly error: boolean };
  readonly environment: Readonly<Record<string, string | undefined>>;
}

export class ClosedPipe extends Error {}
