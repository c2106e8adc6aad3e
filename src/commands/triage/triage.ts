import { ExitStatus } from '../../common/errors.js';
import { findingRows, hasFindingAt, reportOf, THRESHOLDS } from '../../triage/report/report.js';
import { triage } from '../../triage/triage.js';
import { defineCommand } from '../framework/command.js';
import { flag, oneOf, option } from '../framework/parameters.js';
import { reportText } from './report-text.js';

export default defineCommand({
  summary: 'Tell why the process crashed or hung, where in your code, and what to run next',
  details: ['"sos triage" does this for many dumps, and also writes Markdown, JUnit and HTML.'],
  needs: 'dump',
  looks: 'twice',
  parameters: {
    'fail-on': option('error|warning', oneOf(THRESHOLDS), 'End with status 5 if a finding is this severe, or more'),
    redact: flag('Leave out the messages of exceptions, and hosts, routes and patterns'),
  },

  run: async ({ redact }, { session }) => reportOf([await triage(session, { isRedacted: redact })]),
  text: reportText,
  rows: findingRows,
  status: (report, input) => (hasFindingAt(report, input['fail-on']) ? ExitStatus.found : ExitStatus.done),
});
