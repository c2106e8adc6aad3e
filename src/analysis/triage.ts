import { DataError, ifReadable, NoRuntimeError, SosError } from '../common/errors.js';
import { readRuntimeVersion } from '../dac/runtime-version.js';
import { HEAP_DUMP_ADVICE, NO_WHOLE_HEAP } from '../heap/managed-heap.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import { lacksHeap } from '../minidump/dump-kind.js';
import type { Architecture, OperatingSystem } from '../minidump/dump.js';
import type { Session } from '../session/session.js';
import type { CrashFinding } from './crashes/crash-findings.js';
import { faultOf } from './crashes/fault.js';
import { findCrashes } from './crashes/find-crashes.js';
import { nativeCrash } from './crashes/native-crash.js';
import { runningThreads } from './evidence.js';
import { SEVERITIES } from './findings.js';
import { findContention } from './hangs/contention.js';
import { findDeadlocks } from './hangs/deadlocks.js';
import { findBlockedFinalizer } from './hangs/finalizer.js';
import type { HangFinding } from './hangs/findings.js';
import { findStarvation } from './hangs/starvation.js';
import { findLeaks } from './leaks/find-leaks.js';
import type { LeakSuspectFinding } from './leaks/leak-finding.js';
import { signatureOf } from './signature.js';
import { findTimeout, type TimeoutFinding } from './timeout.js';

export type Finding = CrashFinding | HangFinding | LeakSuspectFinding | TimeoutFinding;

export interface DumpTriage {
  readonly path: string;
  /** Equal for dumps of the same bug. */
  readonly signature: string;
  /** The version is null without .NET, or if the dump does not tell it. */
  readonly runtime: { readonly version: string | null; readonly os: OperatingSystem; readonly arch: Architecture };
  /** Most important first. */
  readonly findings: readonly Finding[];
  /** What could not be checked and why, a sentence each. */
  readonly unchecked: readonly string[];
}

interface Finder {
  /** Completes "Not checked for …". */
  readonly subject: string;
  readonly find: (clr: ManagedProcess) => readonly Finding[];
  readonly needsHeap?: boolean;
}

const FINDERS: readonly Finder[] = [
  { subject: 'crashes', find: findCrashes },
  { subject: 'deadlocks', find: findDeadlocks },
  { subject: 'lock contention', find: findContention },
  { subject: 'thread pool starvation', find: findStarvation },
  { subject: 'a blocked finalizer', find: findBlockedFinalizer },
  { subject: 'leaks', find: findLeaks, needsHeap: true },
];

/** For a process that is known to have hung, which no dump tells. */
const TIMEOUT: Finder = { subject: 'where it timed out', find: findTimeout };

const KINDS = Object.keys(SEVERITIES);

/** Throws OpenError for a dump of which nothing can be said. */
export async function triageOf(session: Session, hasTimedOut = false): Promise<DumpTriage> {
  const { dump, reporter } = session;
  const fault = faultOf(session);
  const unchecked: string[] = [];
  const skip = (subject: string, error: unknown): void => {
    if (!(error instanceof SosError)) throw error;
    const reason = error.message.split('\n')[0].replace(/\.?$/, '.');
    unchecked.push(`Not checked for ${subject}: ${reason}`);
    reporter.partial(`not checked for ${subject}: ${reason}`);
  };
  const clr = await session.openRuntime().catch((error: unknown) => {
    if (error instanceof NoRuntimeError)
      unchecked.push('Checked only for a native crash: the process has no .NET runtime.');
    else if (fault || (dump.truncation && dump.ranges.length > 0)) skip('managed causes', error);
    else throw error;
    return undefined;
  });
  const findings = [...FINDERS, ...(hasTimedOut ? [TIMEOUT] : [])].flatMap(({ subject, find, needsHeap }) => {
    try {
      if (clr && needsHeap && lacksHeap(dump)) throw new DataError(`${NO_WHOLE_HEAP}. ${HEAP_DUMP_ADVICE}`);
      return clr ? find(clr) : [];
    } catch (error) {
      skip(subject, error);
      return [];
    }
  });
  // Without the runtime's side of it, the signal is still a crash.
  if (fault && !findings.some(isCrash)) findings.push(nativeCrash(session, fault));
  findings.sort((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind));
  const version = (clr && readRuntimeVersion(clr.target, clr.access)?.product) ?? null;
  return {
    path: dump.path,
    signature: signatureOf(findings, () => (clr && ifReadable(() => runningThreads(clr))) ?? []),
    runtime: { version, os: dump.os, arch: dump.architecture },
    findings,
    unchecked,
  };
}

function isCrash({ kind }: Finding): boolean {
  return KINDS.indexOf(kind) <= KINDS.indexOf('native-crash');
}
