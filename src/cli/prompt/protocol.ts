// Commands are synchronous, so a thread that runs one hears no signal. The prompt therefore has two threads. The main
// thread reads keys and starts shell commands, and a worker holds the dump and runs the commands.

import type { DebugRequest } from '../options/debug-request.js';

export interface WorkerData {
  readonly argv: readonly string[] | DebugRequest;
  /** A flag in shared memory, which the main thread sets to 1 at Ctrl-C. */
  readonly interruption: Int32Array;
}

export enum PipeState {
  ready,
  writing,
  closed,
}

export type ToWorker =
  | { readonly kind: 'line'; readonly text: string }
  | { readonly kind: 'complete'; readonly text: string }
  | { readonly kind: 'leave' };

/** The candidates that may replace `word`, the last word of the line. */
export interface Completions {
  readonly word: string;
  readonly candidates: readonly string[];
}

export type FromWorker =
  /** The dump is open, or the last line is done. */
  | { readonly kind: 'ready' }
  | ({ readonly kind: 'completions' } & Completions)
  /** `state` holds a PipeState. The pipe ends with the line. */
  | { readonly kind: 'openPipe'; readonly shellCommand: string; readonly state: Int32Array }
  | { readonly kind: 'piped'; readonly bytes: Uint8Array }
  | { readonly kind: 'ended'; readonly status: number };
