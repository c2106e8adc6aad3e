import type {
  CommandCall,
  CommandResult,
  DumpFile,
  OpenOptions,
  RunOptions,
  TriageOptions,
  TriageResult,
} from './dump.js';

/** What one look has cost the process. */
export interface Pause {
  readonly pid: number;
  /** With `dump`, sos could not pause or copy the process, which wrote a dump instead. A warning says why. */
  readonly way: 'in place' | 'copy' | 'dump';
  /** All tries together. */
  readonly ms: number;
  /** A look is tried again if it meets a garbage collection. */
  readonly tries: number;
  /** A signal had stopped the process already, and it stays stopped. */
  readonly wasStopped: boolean;
}

export interface ProcessOptions extends OpenOptions {
  /** Called after each look, when the process runs again. */
  readonly onPause?: (pause: Pause) => void;
}

export interface ProcessTriageOptions extends TriageOptions {
  /** The seconds between the two looks; 2 by default. */
  readonly intervalSeconds?: number;
}

/** A process that runs on between calls. Each call takes a new look, and rejects with an OpenError if none can be had. */
export interface RunningProcess {
  readonly pid: number;
  /** Copies the process's memory. The copy answers like a dump of that moment, and holds its memory until it is closed. */
  look(): Promise<DumpFile>;
  /** Runs one command. Those about stacks read the process in place, which is the shortest pause. */
  run<Data extends object = Record<string, unknown>>(
    command: string | CommandCall,
    options?: RunOptions,
  ): Promise<Data & CommandResult>;
  /** Takes two looks, and so also finds threads that spin or are stuck. */
  triage(options?: ProcessTriageOptions): Promise<TriageResult>;
  /** Waits for the calls that were made before it, and closes the looks that are still open. */
  close(): Promise<void>;
  /** Calls `close` at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void>;
}
