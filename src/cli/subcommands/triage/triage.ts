import { availableParallelism } from 'node:os';
import { asCount, oneOf } from '../../../commands/framework/parameters.js';
import { ExitStatus, OpenError, SosError, UsageError } from '../../../common/errors.js';
import { parseServerUrls } from '../../../images/locate/server/sources.js';
import { REPORT_FORMATS, type ReportFormat, writeReport } from '../../../output/report/write-report.js';
import { Sink } from '../../../output/sink.js';
import type { Severity } from '../../../triage/framework/finding.js';
import { hasFindingAt, isTriaged, isUnread, reportOf, THRESHOLDS } from '../../../triage/report/report.js';
import { hasColour } from '../../terminal/terminal-reporter.js';
import { choiceOption, parsedOption, secondsOption } from '../option-values.js';
import type { Subcommand, SubcommandCall } from '../subcommand.js';
import { type Candidate, findDumps } from './find-dumps.js';
import { carryOutJob, type TriageOutcome } from './job.js';
import { checkReportFile, formatOfFile, writeReportFile } from './report-file.js';

/** Each job may need as much memory as its dump's heap. */
const MOST_JOBS_BY_DEFAULT = 4;
const SECONDS_PER_DUMP = 600;

type Surroundings = Pick<SubcommandCall, 'options' | 'terminal' | 'reporter'>;

export interface TriageSettings {
  /** By default that of the global options. */
  readonly format?: ReportFormat;
  /** A file, in place of stdout. */
  readonly output?: string;
  readonly failOn?: Severity;
  readonly isRedacted?: boolean;
  readonly jobs?: number;
  /** For each dump. Without it, a single dump is read in this process, for as long as it takes. */
  readonly seconds?: number;
  /** Whether the process of this dump is known to have hung. */
  readonly hasTimedOut?: (path: string) => boolean;
}

/** Of every subcommand that writes a report. */
export const REPORT_OPTIONS = {
  format: { placeholder: REPORT_FORMATS.join('|'), help: "By default what the output's extension tells, else text" },
  output: { placeholder: 'FILE', short: 'o', help: 'Write the report to this file' },
  redact: { help: 'Leave out the messages of exceptions' },
};

const triage: Subcommand = {
  details: ['Folders are searched for dumps, and dumps of the same bug are grouped.'],
  options: {
    ...REPORT_OPTIONS,
    'fail-on': { placeholder: 'error|warning', help: 'End with status 5 if a finding is this severe, or more' },
    'timed-out': { help: 'The processes hung: show where your code stands, even if it only sleeps or awaits' },
    jobs: {
      placeholder: 'N',
      help: `Dumps to read at once; by default one per processor, up to ${MOST_JOBS_BY_DEFAULT}`,
    },
    'time-limit': {
      placeholder: 'S',
      help: `Give a dump up after this many seconds; ${SECONDS_PER_DUMP} by default, if there are several`,
    },
  },

  async run(call) {
    const { operands, passed, given, reporter } = call;
    const paths = [...operands, ...passed];
    if (paths.length === 0) throw new UsageError('name a dump or a folder: sos triage <dump or folder>...');
    await printTriage(paths, call, {
      ...reportSettings(call),
      failOn: parsedOption(given, 'fail-on', oneOf(THRESHOLDS)),
      jobs: parsedOption(given, 'jobs', asCount),
      seconds: secondsOption(given, 'time-limit'),
      hasTimedOut: () => given['timed-out'] !== undefined,
    });
    return reporter.status;
  },
};
export default triage;

/** What `REPORT_OPTIONS` were given as. */
export function reportSettings({ given, options }: SubcommandCall): TriageSettings {
  const output = given.output === '-' ? undefined : given.output;
  const implied = options.format === 'text' ? formatOfFile(output ?? '') : options.format;
  return {
    format: choiceOption(given, 'format', REPORT_FORMATS) ?? implied,
    output,
    isRedacted: given.redact !== undefined,
  };
}

/** Prints the triage of dumps and of folders of them. The reporter gets what went wrong, and so the status. */
export async function printTriage(
  paths: readonly string[],
  surroundings: Surroundings,
  settings: TriageSettings = {},
): Promise<void> {
  const { options, terminal, reporter } = surroundings;
  const { format = options.format, output, failOn } = settings;
  parseServerUrls(options.symbolServer);
  const candidates = findDumps(paths, (message) => reporter.warn(message));
  if (output !== undefined)
    checkReportFile(
      output,
      candidates.map(({ path }) => path),
    );
  const tried = await outcomesOf(candidates, surroundings, settings);
  reporter.clearProgress();
  const wrongGuesses = tried.filter(({ isNoDump }, index) => isNoDump && candidates[index].isGuess);
  for (const { dump, isUnopenedArchive } of wrongGuesses) {
    if (isUnopenedArchive && isUnread(dump)) reporter.warn(`not searched for dumps: ${dump.error}`);
  }
  const outcomes = tried.filter((outcome) => !wrongGuesses.includes(outcome));
  if (outcomes.length === 0) throw new OpenError(`there is no dump in ${paths.join(', ')}.`);

  const report = reportOf(outcomes.map(({ dump }) => dump));
  tellProblems(outcomes, surroundings);
  if (hasFindingAt(report, failOn)) reporter.raise(ExitStatus.found);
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
  { options, reporter }: Surroundings,
  { format, isRedacted = false, jobs: width, seconds, hasTimedOut }: TriageSettings,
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
    width: width || Math.min(availableParallelism(), MOST_JOBS_BY_DEFAULT),
    seconds: seconds ?? SECONDS_PER_DUMP,
  };
  const outcomes =
    jobs.length === 1 && seconds === undefined
      ? [await carryOutJob(jobs[0], (...progress) => reporter.progress(...progress))]
      : await (
          await import('./pool.js')
        ).carryOutInParallel(jobs, limits, (done) =>
          reporter.progress(`Reading ${jobs.length} dumps`, done, jobs.length),
        );
  let next = 0;
  return candidates.map(({ path, error }) => (error ? { dump: { path, error }, remarks: [] } : outcomes[next++]));
}

function tellProblems(outcomes: readonly TriageOutcome[], { reporter }: Surroundings): void {
  const statusOfUnread = outcomes.some(({ dump }) => isTriaged(dump)) ? ExitStatus.partial : ExitStatus.cannotOpen;
  for (const { dump, remarks, stack } of outcomes) {
    for (const { message, isPartial } of remarks) {
      const named = outcomes.length === 1 || message.includes(dump.path) ? message : `${dump.path}: ${message}`;
      if (isPartial) reporter.partial(named);
      else reporter.warn(named);
    }
    if (isUnread(dump)) reporter.fail(Object.assign(new SosError(dump.error, statusOfUnread), { stack: stack ?? '' }));
  }
}
