// The calling thread blocks, so a worker thread (the supervisor) owns the child process that holds the DAC:
// dac-process.ts -> dac-supervisor.main.ts -> dac-child.main.ts.
import type { MessagePort } from 'node:worker_threads';
import type { SymbolServers } from '../../../images/locate/server/sources.js';
import type { Dump, DumpModule } from '../../../minidump/dump.js';
import type { PackedError } from './packed-error.js';

/** The child's descriptor for the dump. */
export const DUMP_DESCRIPTOR = 3;
/** Where the child writes a line with the name of each native call before it makes it. */
export const CALL_LOG_DESCRIPTOR = 4;

/** All that a fresh child needs. */
export interface Setup {
  readonly dacPath: string;
  readonly dump: Omit<Dump, 'memory' | 'close'>;
  readonly runtimeModule: DumpModule;
  readonly binaryDirectories: readonly string[];
  readonly symbolServer?: SymbolServers;
}

/** The method names of each facet: the answer to `start`. */
export type FacetShapes = Readonly<Record<string, readonly string[]>>;

export interface FacetCall {
  readonly kind: 'call';
  readonly facet: string;
  readonly method: string;
  readonly inputs: readonly unknown[];
}

export type SupervisorRequest = FacetCall | { readonly kind: 'start' | 'stop' };
export type ChildRequest = FacetCall | { readonly kind: 'start'; readonly setup: Setup };
export type Reply = { readonly value: unknown } | { readonly error: PackedError };

export interface SupervisorData {
  readonly setup: Setup;
  readonly childScript: string;
  readonly timeoutMs: number;
  readonly startTimeoutMs: number;
  readonly port: MessagePort;
  /** Set to 1 once a reply is on the port. */
  readonly replied: Int32Array;
}
