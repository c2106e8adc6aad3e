import { DataError, NoRuntimeError, SosError } from '../common/errors.js';
import { AnswerReporter, type Reporter } from '../common/reporter.js';
import { readRuntimeVersion } from '../dac/target/runtime-version.js';
import { whyLacks } from '../heap/features.js';
import { lacksHeap } from '../minidump/dump-kind.js';
import { aboutProcess } from '../session/live/wording.js';
import type { Session } from '../session/session.js';
import { faultOf } from './findings/crashes/fault.js';
import { definitionOf, type Finding, FINDINGS } from './findings/registry.js';
import { type Check, runCheck } from './framework/check.js';
import type { FindingOf } from './framework/finding.js';
import { OBSERVATIONS } from './observations/registry.js';
import { withCausesFirst } from './report/causes.js';
import { invocationOf } from './report/command-lines.js';
import { fitToShare } from './report/privacy.js';
import type { TriagedDump } from './report/report.js';
import { signatureOf } from './report/signature.js';

export interface TriageOptions {
  /** The process is known to have hung, so the report tells where it stood even if it only sleeps or awaits. */
  readonly hasTimedOut?: boolean;
  /** Leaves out the messages of exceptions, and all other text from the heap. */
  readonly isRedacted?: boolean;
}

/** One dump's part of a report. Throws OpenError for a dump of which nothing can be said. */
export async function triage(session: Session, options: TriageOptions = {}): Promise<TriagedDump> {
  const { hasTimedOut = false, isRedacted = false } = options;
  const { dump, reporter } = session;
  const unchecked = new Set<string>();
  const skip = (subject: string, error: unknown): void => {
    if (!(error instanceof SosError)) throw error;
    const reason = (dump.live ? aboutProcess(error.message) : error.message).split('\n')[0].replace(/\.?$/, '.');
    unchecked.add(`Not checked for ${subject}: ${reason}`);
    reporter.partial(`not checked for ${subject}: ${reason}`);
  };

  let isRuntimeUnreadable = false;
  const clr = await session.openRuntime().catch((error: unknown) => {
    isRuntimeUnreadable = !(error instanceof NoRuntimeError) || dump.truncation !== undefined;
    if (!isRuntimeUnreadable) unchecked.add('Checked only for a native crash: the process has no .NET runtime.');
    else if (error instanceof NoRuntimeError || faultOf(session) || (dump.truncation && dump.ranges.length > 0))
      skip('managed causes', error);
    else throw error;
    return undefined;
  });

  const found: FindingOf[] = [];
  const examination = { session, clr, isRuntimeUnreadable, hasTimedOut, isRedacted, findings: found };
  const run = <Result>(check: Check<Result>): readonly Result[] => {
    try {
      return runCheck(check, examination);
    } catch (error) {
      skip(check.subject, error);
      return [];
    }
  };
  const whyNoFields = clr && whyLacks(clr, 'fields');
  if (whyNoFields) {
    const subjects = [...FINDINGS, ...OBSERVATIONS].flatMap((each) => (each.requires === 'fields' ? each.subject : []));
    skip([...new Set(subjects)].join(', '), new DataError(whyNoFields));
  }
  for (const definition of FINDINGS) {
    const { kind, severity } = definition;
    for (const finding of run(definition)) found.push({ kind, severity, ...finding });
  }
  const findings = withCausesFirst(found, (cause, effect) => definitionOf(cause).explains?.(cause, effect) ?? false);
  // The findings have already said that a dump lacks the heap.
  const observable = OBSERVATIONS.filter(({ needs }) => needs !== 'heap' || !lacksHeap(dump));
  const observations = observable.flatMap((each) => run(each).map((seen) => ({ kind: each.kind, ...seen })));

  const version = (clr && readRuntimeVersion(clr.target, clr.access)?.product) ?? null;
  const triaged: TriagedDump = {
    path: dump.path,
    signature: signatureOf(findings, clr),
    runtime: { version, os: dump.os, arch: dump.architecture },
    findings: findings as Finding[],
    observations,
    unchecked: [...unchecked],
    invocation: invocationOf(dump.path, session.options, dump.live?.pid),
    warnings: warningsBeyond([...unchecked], reporter),
  };
  return fitToShare(triaged, isRedacted);
}

/** The warnings of this answer so far, without those that `unchecked` already tells. */
export function warningsBeyond(unchecked: readonly string[], reporter: Reporter): string[] {
  const told = unchecked.map((note) => note.toLowerCase());
  const warnings = reporter instanceof AnswerReporter ? reporter.answer.completeness.warnings : [];
  return warnings.filter((message) => !told.includes(message.toLowerCase()));
}
