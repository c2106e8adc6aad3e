import { availableParallelism } from 'node:os';
import {
  asCount,
  asText,
  choice,
  flag,
  type InputOf,
  option,
  optional,
  repeatable,
} from '../../../commands/framework/parameters.js';
import { ExitStatus, OpenError, SosError, UsageError } from '../../../common/errors.js';
import { parseServerUrls } from '../../../images/locate/server/sources.js';
import { REPORT_FORMATS, type ReportFormat, writeReport } from '../../../output/report/write-report.js';
import { Sink } from '../../../output/sink.js';
import type { Severity } from '../../../triage/framework/finding.js';
import { hasFindingAt, isTriaged, isUnread, reportOf, THRESHOLDS } from '../../../triage/report/report.js';
import { hasColour } from '../../terminal/terminal-reporter.js';
import type { Options } from '../../options/global-options.js';
import { asProcessId } from '../../options/process-id.js';
import { asPath, asSeconds, defineSubcommand, type SubcommandContext } from '../subcommand.js';
import { type Candidate, findDumps } from './find-dumps.js';
import { runTriageJob, type TriageJob, type TriageOutcome } from './job.js';
import { checkReportFile, formatOfFile, writeReportFile } from './report-file.js';

/** Each job may need as much memory as its dump's heap. */
const MOST_JOBS_BY_DEFAULT = 4;
const SECONDS_PER_DUMP = 600;

export interface TriageSettings {
  /** By default, the format of the global options. */
  readonly format?: ReportFormat;
  /** The file to write in place of stdout. */
  readonly output?: string;
  readonly failOn?: Severity;
  readonly isRedacted?: boolean;
  readonly jobs?: number;
  /** The time limit for each dump. Without a limit, a single dump is read in this process, for as long as it takes. */
  readonly seconds?: number;
  /** Whether the process of this dump is known to have hung. */
  readonly hasTimedOut?: (path: string) => boolean;
}

/** The options of every subcommand that writes a report. */
export const REPORT_OPTIONS = {
  format: choice(REPORT_FORMATS, "By default what the output's extension tells, else text"),
  output: option('FILE', asPath, 'Write the report to this file', 'o'),
  redact: flag('Leave out the messages of exceptions, and hosts, routes and patterns'),
};

export default defineSubcommand({
  details: [
    'Folders are searched for dumps, and dumps of the same bug are grouped.',
    'With --pid, two looks at a running process also tell which threads spin or are stuck.',
  ],
  parameters: {
    dumps: repeatable(optional(asText, 'Dumps, or folders of dumps')),
    pid: option('PID', asProcessId, 'A running process to triage in place of dumps'),
    interval: option('S', asSeconds, 'With --pid: the seconds between the two looks; 2 by default'),
    ...REPORT_OPTIONS,
    'fail-on': choice(Object.values(THRESHOLDS), 'End with status 5 if a finding is this severe, or more'),
    'timed-out': flag('The processes hung: show where your code stands, even if it only sleeps or awaits'),
    jobs: option('N', asCount, `Dumps to read at once; by default one per processor, up to ${MOST_JOBS_BY_DEFAULT}`),
    'time-limit': option(
      'S',
      asSeconds,
      `Give a dump up after this many seconds; ${SECONDS_PER_DUMP} by default, if there are several`,
    ),
  },
  wrongArguments: 'name a dump or a folder',

  async run(input, context) {
    const { dumps, pid, interval } = input;
    if (pid === undefined && dumps.length === 0)
      throw new UsageError('name a dump or a folder: sos triage <dump or folder>...');
    if (pid !== undefined && dumps.length > 0) throw new UsageError('name either dumps or --pid, and not both.');
    if (pid === undefined && interval !== undefined) throw new UsageError('--interval needs --pid.');
    if (pid !== undefined && input['time-limit'] !== undefined) throw new UsageError('--time-limit is only for dumps.');
    const settings = {
      ...reportSettings(input, context.options),
      failOn: input['fail-on'],
      jobs: input.jobs,
      seconds: input['time-limit'],
      hasTimedOut: () => input['timed-out'],
    };
    await (pid === undefined ? printTriage(dumps, context, settings) : triageProcess(pid, interval, context, settings));
    return context.reporter.status;
  },
});

export function reportSettings(input: InputOf<typeof REPORT_OPTIONS>, options: Options): TriageSettings {
  const output = input.output === '-' ? undefined : input.output;
  const impliedFormat = options.format === 'text' ? formatOfFile(output ?? '') : options.format;
  return { format: input.format ?? impliedFormat, output, isRedacted: input.redact };
}

/** Prints the triage of dumps and of folders of them. Failures go to the reporter, which keeps the exit status. */
export async function printTriage(
  paths: readonly string[],
  context: SubcommandContext,
  settings: TriageSettings = {},
): Promise<void> {
  const { options, reporter } = context;
  const { output } = settings;
  parseServerUrls(options.symbolServer);
  const candidates = findDumps(paths, (message) => reporter.warn(message));
  if (output !== undefined)
    checkReportFile(
      output,
      candidates.map(({ path }) => path),
    );
  const tried = await outcomesOf(candidates, context, settings);
  reporter.clearProgress();
  const wrongGuesses = tried.filter(({ isNoDump }, index) => isNoDump && candidates[index].isGuess);
  for (const { dump, isUnopenedArchive } of wrongGuesses) {
    if (isUnopenedArchive && isUnread(dump)) reporter.warn(`not searched for dumps: ${dump.error}`);
  }
  const outcomes = tried.filter((outcome) => !wrongGuesses.includes(outcome));
  if (outcomes.length === 0) throw new OpenError(`there is no dump in ${paths.join(', ')}.`);
  await printReport(outcomes, context, settings);
}

async function triageProcess(
  pid: number,
  seconds: number | undefined,
  context: SubcommandContext,
  settings: TriageSettings,
): Promise<void> {
  const { options, terminal, reporter } = context;
  if (settings.output !== undefined) checkReportFile(settings.output, []);
  const { looksAt } = await import('../../live/looks.js');
  const { lookTwice } = await import('../../../triage/two-looks.js');
  const looks = looksAt(pid, options, terminal, reporter);
  const outcome = await runTriageJob(
    jobOf(`process ${looks.process.pid}`, options, settings),
    (...progress) => reporter.progress(...progress),
    (jobReporter) => lookTwice(looks, seconds, jobReporter),
  );
  looks.close();
  reporter.clearProgress();
  await printReport([outcome], context, settings);
}

async function printReport(
  outcomes: readonly TriageOutcome[],
  context: SubcommandContext,
  { format = context.options.format, output, failOn }: TriageSettings,
): Promise<void> {
  const { terminal, reporter } = context;
  const report = reportOf(outcomes.map(({ dump }) => dump));
  reportProblems(outcomes, context);
  if (hasFindingAt(report, failOn)) reporter.raiseStatus(ExitStatus.found);
  const overviews = new Map(outcomes.flatMap(({ dump, overview }) => (overview ? [[dump.path, overview]] : [])));
  const { completeness } = reporter.answer;
  const style = {
    format,
    failOn,
    overviews,
    completeness,
    hasColour: output === undefined && hasColour(terminal, 'out'),
  };
  if (output === undefined) await writeReport(report, new Sink((bytes) => terminal.writeOut(bytes)), style);
  else await writeReportFile(output, (sink) => writeReport(report, sink, style));
}

async function outcomesOf(
  candidates: readonly Candidate[],
  { options, reporter }: SubcommandContext,
  settings: TriageSettings,
): Promise<TriageOutcome[]> {
  const { jobs: concurrency, seconds } = settings;
  const jobs = candidates.filter(({ error }) => error === undefined).map(({ path }) => jobOf(path, options, settings));
  const limits = {
    concurrency: concurrency || Math.min(availableParallelism(), MOST_JOBS_BY_DEFAULT),
    seconds: seconds ?? SECONDS_PER_DUMP,
  };
  const outcomes =
    jobs.length === 1 && seconds === undefined
      ? [await runTriageJob(jobs[0], (...progress) => reporter.progress(...progress))]
      : await (
          await import('./pool.js')
        ).runInParallel(jobs, limits, (done) => reporter.progress(`Reading ${jobs.length} dumps`, done, jobs.length));
  let next = 0;
  return candidates.map(({ path, error }) =>
    error ? { dump: { path, error }, warningsToPrint: [] } : outcomes[next++],
  );
}

function jobOf(path: string, options: Options, { format, isRedacted = false, hasTimedOut }: TriageSettings): TriageJob {
  return { path, options, isRedacted, hasTimedOut: hasTimedOut?.(path), wantsOverview: format === 'html' };
}

function reportProblems(outcomes: readonly TriageOutcome[], { reporter }: SubcommandContext): void {
  const statusOfUnread = outcomes.some(({ dump }) => isTriaged(dump)) ? ExitStatus.partial : ExitStatus.cannotOpen;
  for (const { dump, warningsToPrint, stack } of outcomes) {
    for (const { message, isPartial } of warningsToPrint) {
      const named = outcomes.length === 1 || message.includes(dump.path) ? message : `${dump.path}: ${message}`;
      if (isPartial) reporter.partial(named);
      else reporter.warn(named);
    }
    if (isUnread(dump)) reporter.fail(Object.assign(new SosError(dump.error, statusOfUnread), { stack: stack ?? '' }));
  }
}
