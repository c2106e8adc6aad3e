import { DataError } from '../../common/errors.js';
import type { Feature } from '../../dac/access/data-access.js';
import { whyLacks } from '../../heap/features.js';
import { HEAP_DUMP_ADVICE, NO_WHOLE_HEAP } from '../../heap/managed-heap.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { lacksHeap } from '../../minidump/dump-kind.js';
import type { Session } from '../../session/session.js';
import type { FindingOf } from './finding.js';

/** One run of triage over one dump. */
export interface Examination {
  readonly session: Session;
  /** Undefined if the process has no .NET runtime, or one that cannot be read. */
  readonly clr: ManagedProcess | undefined;
  /** The process has a runtime that cannot be read, or the dump is cut too short to tell. */
  readonly isRuntimeUnreadable: boolean;
  /** The process is known to have hung, which no dump tells. */
  readonly hasTimedOut: boolean;
  /** With --redact, a check leaves text from the heap, such as a host or a route, out of its evidence and its title. */
  readonly isRedacted: boolean;
  /** What the checks before this one have found. */
  readonly findings: readonly FindingOf[];
}

/** How findings and observations are looked for. A SosError from `find` makes the report partial, and ends only this check. */
export type Check<Result> = {
  /** Completes "Not checked for …". */
  readonly subject: string;
  /** Without `fields` the check is listed as not made. Without any other feature there is nothing to find. */
  readonly requires?: Feature;
} & (
  | { readonly needs: 'dump'; find(examination: Examination): readonly Result[] }
  | { readonly needs: 'runtime' | 'heap'; find(clr: ManagedProcess, examination: Examination): readonly Result[] }
);

export function runCheck<Result>(check: Check<Result>, examination: Examination): readonly Result[] {
  if (check.needs === 'dump') return check.find(examination);
  const { clr } = examination;
  // The report says once why there is no runtime.
  if (!clr) return [];
  if (check.needs === 'heap' && lacksHeap(clr.dump)) throw new DataError(`${NO_WHOLE_HEAP}. ${HEAP_DUMP_ADVICE}`);
  return check.requires && whyLacks(clr, check.requires) ? [] : check.find(clr, examination);
}
