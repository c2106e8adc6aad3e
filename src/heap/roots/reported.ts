import type { Findings } from '../../dac/access/roots.js';
import type { ManagedProcess } from '../managed-process.js';

/** What was found. If that is not all, the result is marked as partial. */
export function reported<T>(clr: ManagedProcess, what: string, { found, problem }: Findings<T>): readonly T[] {
  if (problem !== undefined) clr.reporter.partial(`some ${what} are missing: ${problem.replace(/\.$/, '')}.`);
  return found;
}
