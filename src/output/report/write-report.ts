import type { Severity } from '../../triage/framework/finding.js';
import type { Overview } from '../../triage/overview/overview-types.js';
import type { TriageReport } from '../../triage/report/report.js';
import triage from '../../commands/triage/triage.js';
import type { Completeness } from '../../common/reporter.js';
import { createRenderer } from '../create-renderer.js';
import { FORMATS } from '../renderer.js';
import type { Sink } from '../sink.js';

export const REPORT_FORMATS = [...FORMATS, 'markdown', 'junit', 'html'] as const;
export type ReportFormat = (typeof REPORT_FORMATS)[number];

export interface ReportStyle {
  readonly format: ReportFormat;
  readonly hasColour: boolean;
  readonly completeness: Completeness;
  readonly failOn?: Severity;
  /** For HTML, by the dump's path. */
  readonly overviews: ReadonlyMap<string, Overview>;
}

export async function writeReport(report: TriageReport, sink: Sink, style: ReportStyle): Promise<void> {
  const { format, hasColour, failOn, overviews } = style;
  if (format === 'markdown') sink.text((await import('./markdown.js')).markdownReport(report));
  else if (format === 'junit') sink.text((await import('./junit.js')).junitReport(report, failOn));
  else if (format === 'html') sink.text((await import('./html.js')).htmlReport(report, overviews));
  else {
    const renderer = createRenderer(format, sink, { name: 'triage', command: triage, isRepeated: false, hasColour });
    renderer.render({ result: report, input: {}, completeness: () => style.completeness });
    renderer.end();
  }
  sink.flush();
}
