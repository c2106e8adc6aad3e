// What the front end and the host tell each other. Only the host loads ICorDebug, whose calls can block or crash, and
// which would take the exit status of a child. The host outlives the front end, so that it can let the program go.
import type { PackedError } from '../../dac/microsoft/isolation/packed-error.js';
import type { DebugEvent } from './events.js';

/** The host's only argument, as JSON. */
export interface HostSetup {
  readonly pid: number;
  /** The start time, which tells the program from a later one with the same id. */
  readonly started: string;
  /** A launched program ends with the front end, and an attached one runs on. */
  readonly isLaunched: boolean;
}

export interface Request {
  readonly id: number;
  readonly operation: string;
  readonly inputs: readonly unknown[];
}

/** The program stands still from an event until the operation `proceed`. */
export interface Delivery {
  readonly event: DebugEvent;
  /** More events belong to the same moment, so `proceed` gives the next one and the program does not run. */
  readonly hasMore: boolean;
}

export type Reply = { readonly id: number } & (
  | { readonly value: unknown }
  | { readonly error: PackedError }
  | { readonly refusal: { readonly call: string; readonly code: number } }
);

export type FromHost = Reply | Delivery;
