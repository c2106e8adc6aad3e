// The JSON of triage, which schema/triage.schema.json describes.
import type { Severity } from '../../analysis/findings.js';
import type { DumpTriage, Finding } from '../../analysis/triage.js';
import { groupBy } from '../../common/group-by.js';

export interface TriagedDump extends DumpTriage {
  /** What stands before each of a finding's `next` in a shell: `sos app.dmp --binaries bin`. */
  readonly invocation: string;
  /** What stderr said about this dump, beyond `unchecked`. */
  readonly warnings?: readonly string[];
}

export interface UnreadDump {
  readonly path: string;
  readonly error: string;
}

export type DumpReport = TriagedDump | UnreadDump;

export interface Group {
  readonly signature: string;
  readonly count: number;
  readonly paths: readonly string[];
}

export interface TriageReport {
  readonly schema: 1;
  readonly dumps: readonly DumpReport[];
  /** Errors first, then warnings; among those, the most frequent. */
  readonly groups: readonly Group[];
}

export const THRESHOLDS = { error: 'error', warning: 'warning' } as const;

export const isTriaged = (dump: DumpReport): dump is TriagedDump => 'findings' in dump;
export const isUnread = (dump: DumpReport): dump is UnreadDump => 'error' in dump;

export function reportOf(dumps: readonly DumpReport[]): TriageReport {
  const groups = groupedDumps(dumps).map((members) => ({
    signature: members[0].signature,
    count: members.length,
    paths: members.map(({ path }) => path),
  }));
  return { schema: 1, dumps, groups };
}

/** The members of each of the report's groups. */
export function groupedDumps(dumps: readonly DumpReport[]): TriagedDump[][] {
  const groups = groupBy(dumps.filter(isTriaged), ({ signature }) => signature);
  const rank = ([{ findings }]: TriagedDump[]): number =>
    ['error', 'warning', undefined].indexOf(findings.at(0)?.severity);
  return [...groups.values()].sort((a, b) => rank(a) - rank(b) || b.length - a.length);
}

export function reaches(severity: Severity, threshold: Severity | undefined): boolean {
  return threshold === 'warning' || severity === threshold;
}

export function hasFindingAt({ dumps }: TriageReport, threshold: Severity | undefined): boolean {
  return dumps.filter(isTriaged).some(({ findings }) => findings.some(({ severity }) => reaches(severity, threshold)));
}

/** Without the messages of exceptions and of FailFast, however deep they lie. */
export function redacted(dump: TriagedDump): TriagedDump {
  return JSON.parse(JSON.stringify(dump, (key, value: unknown) => (key === 'message' ? null : value))) as TriagedDump;
}

/** What the findings may lack. */
export function notesOf({ unchecked, warnings = [] }: TriagedDump): string[] {
  return [...unchecked, ...warnings].map((note) => note.replaceAll('\n', ' '));
}

/** For `jsonl` and `csv`: a row for each finding, and one for each dump without any. */
export function findingRows({ dumps }: TriageReport): object[] {
  return dumps.flatMap((dump) => {
    const findings = isTriaged(dump) && dump.findings.length > 0 ? dump.findings : [undefined];
    return findings.map((finding) => ({
      path: dump.path,
      signature: isTriaged(dump) ? dump.signature : undefined,
      severity: finding?.severity,
      kind: finding?.kind,
      title: finding?.title,
      message: finding && messageOf(finding),
      method: finding?.location?.method,
      file: finding?.location?.file,
      line: finding?.location?.line,
      error: isUnread(dump) ? dump.error : undefined,
      notes: (isTriaged(dump) && notesOf(dump).join(' ')) || undefined,
    }));
  });
}

function messageOf(finding: Finding): string | null {
  if ('message' in finding) return finding.message;
  return 'exception' in finding ? finding.exception.message : null;
}
