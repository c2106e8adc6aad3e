import type { Findings } from '../../dac/access/roots.js';
import type { ManagedProcess } from '../managed-process.js';

/** Returns what was found, and marks the result as partial if some is missing. */
export function reported<T>(clr: ManagedProcess, what: string, { found, problem }: Findings<T>): readonly T[] {
  if (problem !== undefined) clr.reporter.partial(`some ${what} are missing: ${problem.replace(/\.$/, '')}.`);
  return found;
}
