import { defineFinding, type FindingOf } from '../../framework/finding.js';
import { describe, find, signature } from './no-progress.js';

/** `threads` waited at `location` from one look to the next, for a lock or in the middle of a request. */
export interface StuckThreadFinding extends FindingOf<'stuck-thread'> {
  /** The processor time that these threads used between the looks, together. */
  readonly cpuMs: number;
  /** The time between the looks. */
  readonly intervalMs: number;
  /** The library's method that was called from `location`. */
  readonly call: string | null;
}

export default defineFinding<StuckThreadFinding>({
  kind: 'stuck-thread',
  severity: 'warning',
  subject: 'stuck threads',
  needs: 'runtime',
  find: (clr, examination) => find(clr, examination, 'stuck'),
  signature,
  describe: (finding) =>
    describe(finding, 'The thread waited from one look to the next, for a lock or in the middle of one request.'),
});
