import { expect, it, onTestFinished } from 'vitest';
import { defineObservation } from '../../src/triage/framework/observation.js';
import { OBSERVATIONS } from '../../src/triage/observations/registry.js';
import { junitReport } from '../../src/output/report/junit.js';
import { markdownReport } from '../../src/output/report/markdown.js';
import { findingsHtml } from '../../src/output/report/html-findings.js';
import { reportText } from '../../src/commands/triage/report-text.js';
import { reportOf } from '../../src/triage/report/report.js';
import { committedFixture } from '../support/fixtures.js';
import { triageDump } from '../support/triage.js';

it('shows a registered observation in each format, and leaves the signature alone', async () => {
  const { path } = committedFixture('objects');
  const before = await triageDump(path);
  const registry = OBSERVATIONS as any[];
  registry.push(
    defineObservation<any>({
      kind: 'system',
      subject: 'the system',
      needs: 'runtime',
      find: ({ dump }) => [{ title: 'It ran somewhere', os: dump.os }],
      details: ({ os }) => [`on ${os}`],
    }),
  );
  onTestFinished(() => void registry.pop());
  const dump = await triageDump(path);
  expect(dump.observations.at(-1)).toEqual({ kind: 'system', title: 'It ran somewhere', os: 'linux' });
  expect(dump.signature).toBe(before.signature);
  const report = reportOf([dump]);
  const formats = [
    [...reportText(report)].join(),
    markdownReport(report),
    junitReport(report),
    findingsHtml(dump, 'id').text,
  ];
  for (const text of formats) expect(text).toMatch(/It ran somewhere[^]*on linux/);
});
