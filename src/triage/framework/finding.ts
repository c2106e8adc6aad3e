import type { FrameEvidence, ThreadEvidence } from '../evidence/evidence-types.js';
import type { Check } from './check.js';
import type { Description } from './description.js';

export type Severity = 'error' | 'warning';

/** What every finding has. Each kind adds its evidence. */
export interface FindingOf<Kind extends string = string> {
  readonly kind: Kind;
  readonly severity: Severity;
  /** One line. It holds no exception's message. */
  readonly title: string;
  readonly threads: readonly ThreadEvidence[];
  /** The first frame of the user's own code. */
  readonly location: FrameEvidence | null;
  /** Commands that tell more, the most useful first. */
  readonly next: readonly string[];
  /** The index, among the dump's findings, of the finding that is the cause of this one. */
  readonly explainedBy?: number;
}

/** A finding without the keys that triage fills in. */
export type Found<F extends FindingOf> = Omit<F, 'kind' | 'severity' | 'explainedBy'>;

interface Presentation<F extends FindingOf> {
  readonly kind: F['kind'];
  readonly severity: Severity;
  /**
   * The words that follow the kind in the dump's signature, if `first` is its most important finding. They are the same
   * for the same bug, so they hold no address, line number, count or text of the heap.
   */
  signature(first: F, allOfKind: readonly F[]): readonly string[];
  /** What text, Markdown, JUnit and HTML show below the title. */
  describe(finding: F): Description;
  /** Whether `other` is an effect of `finding`. A cause is listed before its effects, whatever their kinds' ranks. */
  explains?(finding: F, other: FindingOf): boolean;
}

export type FindingDefinition<F extends FindingOf = FindingOf> = Presentation<F> & Check<Found<F>>;

/** All that there is to a kind of finding, besides its line in `findings/registry.ts`. */
export function defineFinding<F extends FindingOf>(definition: FindingDefinition<F>): FindingDefinition<F> {
  return definition;
}
