import { defineFinding, type FindingOf } from '../../framework/finding.js';
import { describe, find, signature } from './no-progress.js';

/** `threads` ran from one look to the next without returning from the call at `location`. */
export interface SpinningThreadFinding extends FindingOf<'spinning-thread'> {
  /** The processor time that these threads used between the looks, together. */
  readonly cpuMs: number;
  /** The time between the looks. */
  readonly intervalMs: number;
  /** The library's method that was called from `location`. */
  readonly call: string | null;
  /** The regular expression that they are matching. Null with --redact. */
  readonly pattern: string | null;
}

export default defineFinding<SpinningThreadFinding>({
  kind: 'spinning-thread',
  severity: 'warning',
  subject: 'spinning threads',
  needs: 'runtime',
  find: (clr, examination) =>
    find(clr, examination, 'spinning').map((found) => ({ ...found, pattern: found.pattern ?? null })),
  signature,
  describe: (finding) =>
    describe(
      finding,
      'The thread ran from one look to the next, and did not return from this call. ' +
        'That is an endless loop, or else a long computation.',
    ),
});
