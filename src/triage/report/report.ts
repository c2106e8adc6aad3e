// The JSON of triage, which schema/triage.schema.json describes.
import { groupBy } from '../../common/group-by.js';
import type { Architecture, OperatingSystem } from '../../minidump/dump.js';
import type { Finding } from '../findings/registry.js';
import type { Severity } from '../framework/finding.js';
import type { ObservationOf } from '../framework/observation.js';

/** @definition triagedDump */
export interface TriagedDump {
  readonly path: string;
  /** Equal for dumps of the same bug. */
  readonly signature: string;
  readonly runtime: {
    /** Null without .NET, or if the dump does not tell it. */
    readonly version: string | null;
    /** @schema { "type": "string" } */
    readonly os: OperatingSystem;
    /** @schema { "type": "string" } */
    readonly arch: Architecture;
  };
  /** Most important first, and a cause before its effects. */
  readonly findings: readonly Finding[];
  /** What the process was doing, where one dump cannot tell that from health. */
  readonly observations: readonly ObservationOf[];
  /** What could not be checked and why, a sentence each. */
  readonly unchecked: readonly string[];
  /** What stands before each of a finding's `next` in a shell: `sos app.dmp --binaries bin`. */
  readonly invocation: string;
  /** What stderr said about this dump, beyond `unchecked`. */
  readonly warnings?: readonly string[];
}

/** @definition unreadDump */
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

/** Notes on what the findings may lack. */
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
  return 'exception' in finding ? (finding.exception?.message ?? null) : null;
}
