import { outlineLines, sectionLines } from '../../commands/triage/report-text.js';
import type { Finding } from '../../triage/findings/registry.js';
import type { Severity } from '../../triage/framework/finding.js';
import { headlineOf, observationSections, outlinesOf } from '../../triage/report/outline.js';
import {
  type DumpReport,
  isTriaged,
  notesOf,
  reaches,
  type TriagedDump,
  type TriageReport,
} from '../../triage/report/report.js';
import { type Markup, markup } from './markup.js';

interface TestCase {
  readonly outcome: 'passed' | 'failure' | 'error' | 'skipped';
  readonly xml: Markup;
}

/** A suite for each dump, and a case for each finding. Those from `threshold` up fail. */
export function junitReport({ dumps }: TriageReport, threshold: Severity = 'error'): string {
  const cases = dumps.map((dump) => casesOf(dump, threshold));
  const suites = dumps.map(
    (dump, index) => markup`
  <testsuite name="${dump.path}" ${counts(cases[index])} skipped="${count(cases[index], 'skipped')}">${
    isTriaged(dump) &&
    markup`
    <properties><property name="signature" value="${dump.signature}"/></properties>`
  }${cases[index].map(({ xml }) => markup`\n    ${xml}`)}${isTriaged(dump) && observationsXml(dump)}
  </testsuite>`,
  );
  return markup`<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="sos triage" ${counts(cases.flat())}>${suites}
</testsuites>
`.text;
}

function observationsXml(dump: TriagedDump): Markup[] {
  return observationSections(dump).map((section) => {
    const lines = [`${section.title}:`, ...sectionLines(section)].map((line) => markup`${line}\n`);
    return markup`\n    <system-out>${lines}</system-out>`;
  });
}

function count(cases: readonly TestCase[], wanted: TestCase['outcome']): number {
  return cases.filter(({ outcome }) => outcome === wanted).length;
}

function counts(cases: readonly TestCase[]): Markup {
  return markup`tests="${cases.length}" failures="${count(cases, 'failure')}" errors="${count(cases, 'error')}"`;
}

function casesOf(dump: DumpReport, threshold: Severity): TestCase[] {
  const testCase = (name: string, outcome: TestCase['outcome'], body?: Markup): TestCase => ({
    outcome,
    xml: markup`<testcase classname="${dump.path}" name="${name}" time="0">${body}</testcase>`,
  });
  if (!isTriaged(dump)) return [testCase('The dump can be read', 'error', markup`<error message="${dump.error}"/>`)];
  return [
    ...(dump.findings.length === 0 ? [testCase(headlineOf(dump), 'passed')] : []),
    ...dump.findings.map((finding) => findingCase(finding, dump, threshold)),
    ...notesOf(dump).map((note) => testCase(note, 'skipped', markup`<skipped/>`)),
  ];
}

function findingCase(finding: Finding, dump: TriagedDump, threshold: Severity): TestCase {
  const { kind, title, severity, location } = finding;
  const text = outlineLines(outlinesOf(dump, 'screen', [finding])[0]).map((line) => markup`${line}\n`);
  const hasFailed = reaches(severity, threshold);
  const body = hasFailed
    ? markup`<failure type="${kind}" message="${title}">${text}</failure>`
    : markup`<system-out>${text}</system-out>`;
  const source = location?.file && markup` file="${location.file}" line="${location.line}"`;
  return {
    outcome: hasFailed ? 'failure' : 'passed',
    xml: markup`<testcase classname="${dump.path}" name="${title}" time="0"${source}>${body}</testcase>`,
  };
}
