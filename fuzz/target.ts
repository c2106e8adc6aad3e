import type { Random } from './random.js';

/** One run on bad input. */
export interface Trial {
  /** What it runs, and on what, for the report of a failure. */
  readonly description: string;
  /** Throws if it finds a fault. Errors of our own are none. */
  run(): unknown;
  /** Writes the bad input into a folder, and returns a command line that reads it. */
  save?(folder: string): string;
}

export interface Target {
  readonly name: string;
  /** How many trials make one case: more where each is quick. */
  readonly trialsPerCase: number;
  /** Does the work that a group of cases shares. Undefined if there is nothing to run. */
  prepare(random: Random): Promise<((random: Random) => Trial) | undefined>;
}

/** A real dump, unpacked. */
export interface Sample {
  readonly name: string;
  readonly path: string;
  readonly binaries: string;
  /** Named with --fixtures. */
  readonly isChosen?: boolean;
}
