import { NotADumpError, SosError, UnopenedArchiveError } from '../../../common/errors.js';
import { AnswerReporter, type Reporter } from '../../../common/reporter.js';
import { Session, type SessionOptions } from '../../../session/session.js';
import type { Overview } from '../../../triage/overview/overview-types.js';
import type { DumpReport } from '../../../triage/report/report.js';
import { triage, warningsBeyond } from '../../../triage/triage.js';

/** A job and its outcome are plain JSON, so that they can pass between processes. */
export interface TriageJob {
  readonly path: string;
  readonly options: SessionOptions;
  readonly isRedacted: boolean;
  readonly hasTimedOut?: boolean;
  readonly wantsOverview: boolean;
}

export interface TriageOutcome {
  readonly dump: DumpReport;
  readonly overview?: Overview;
  /** The warnings to print on stderr. */
  readonly warningsToPrint: readonly { readonly message: string; readonly isPartial: boolean }[];
  readonly isNoDump?: boolean;
  /** The file is no dump itself, but may have one inside. */
  readonly isUnopenedArchive?: boolean;
  /** The error's stack trace, for SOS_DEBUG. */
  readonly stack?: string;
}

/** Never throws: what goes wrong is in the outcome. */
export async function runTriageJob(
  job: TriageJob,
  progress: Reporter['progress'],
  open = (reporter: Reporter): Promise<Session> => Session.open(job.path, job.options, reporter),
): Promise<TriageOutcome> {
  const { path, isRedacted, wantsOverview } = job;
  const isPartialByMessage = new Map<string, boolean>();
  const reporter = new AnswerReporter({
    onWarning: (message, isPartial) =>
      isPartialByMessage.set(message, isPartial || (isPartialByMessage.get(message) ?? false)),
    onProgress: progress,
  });
  const warningsToPrint = (): TriageOutcome['warningsToPrint'] =>
    Array.from(isPartialByMessage, ([message, isPartial]) => ({ message, isPartial }));
  let session: Session | undefined;
  try {
    session = await open(reporter);
    const dump = await triage(session, { isRedacted, hasTimedOut: job.hasTimedOut });
    const overview = wantsOverview ? await overviewIn(session) : undefined;
    // The overview may have added to the warnings.
    const warnings = warningsBeyond(dump.unchecked, reporter);
    return { dump: { ...dump, warnings }, overview, warningsToPrint: warningsToPrint() };
  } catch (error) {
    const { message, stack } = error as Error;
    const reason =
      error instanceof SosError ? message : `${message}\nThis is a fault in sos. SOS_DEBUG=1 shows where it happened.`;
    const dump = { path, error: reason.includes(path) ? reason : `${path}: ${reason}` };
    return {
      dump,
      warningsToPrint: warningsToPrint(),
      isNoDump: error instanceof NotADumpError,
      isUnopenedArchive: error instanceof UnopenedArchiveError,
      stack,
    };
  } finally {
    await session?.close();
  }
}

/** A dump without .NET has no overview. Triage has reported the missing runtime already. */
async function overviewIn(session: Session): Promise<Overview | undefined> {
  const clr = await session.openRuntime().catch(() => undefined);
  return clr && (await import('../../../triage/overview/overview.js')).overviewOf(clr);
}
