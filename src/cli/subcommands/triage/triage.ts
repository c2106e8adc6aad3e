import { availableParallelism } from 'node:os';
import {
  asCount,
  asText,
  choice,
  flag,
  type InputOf,
  option,
  repeatable,
  required,
} from '../../../commands/framework/parameters.js';
import { ExitStatus, OpenError, SosError } from '../../../common/errors.js';
import { parseServerUrls } from '../../../images/locate/server/sources.js';
import { REPORT_FORMATS, type ReportFormat, writeReport } from '../../../output/report/write-report.js';
import { Sink } from '../../../output/sink.js';
import type { Severity } from '../../../triage/framework/finding.js';
import { hasFindingAt, isTriaged, isUnread, reportOf, THRESHOLDS } from '../../../triage/report/report.js';
import { hasColour } from '../../terminal/terminal-reporter.js';
import type { Options } from '../../options/global-options.js';
import { asPath, asSeconds, defineSubcommand, type SubcommandContext } from '../subcommand.js';
import { type Candidate, findDumps } from './find-dumps.js';
import { runTriageJob, type TriageOutcome } from './job.js';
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
  details: ['Folders are searched for dumps, and dumps of the same bug are grouped.'],
  parameters: {
    dumps: repeatable(required(asText, 'Dumps, or folders of dumps')),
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
    await printTriage(input.dumps, context, {
      ...reportSettings(input, context.options),
      failOn: input['fail-on'],
      jobs: input.jobs,
      seconds: input['time-limit'],
      hasTimedOut: () => input['timed-out'],
    });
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
  const { options, terminal, reporter } = context;
  const { format = options.format, output, failOn } = settings;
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
  { format, isRedacted = false, jobs: concurrency, seconds, hasTimedOut }: TriageSettings,
): Promise<TriageOutcome[]> {
  const jobs = candidates
    .filter(({ error }) => error === undefined)
    .map(({ path }) => ({
      path,
      options,
      isRedacted,
      hasTimedOut: hasTimedOut?.(path),
      wantsOverview: format === 'html',
    }));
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
