// What triage tells about a dump. All of it is plain JSON, whose keys scripts rely on; addresses are "0x…" strings.

/** Most important first. */
export const SEVERITIES = {
  'stack-overflow': 'error',
  'out-of-memory': 'error',
  failfast: 'error',
  'unhandled-exception': 'error',
  'native-crash': 'error',
  deadlock: 'error',
  timeout: 'error',
  'threadpool-starvation': 'warning',
  'blocked-finalizer': 'warning',
  'lock-contention': 'warning',
  'leak-suspect': 'warning',
} as const;

export type FindingKind = keyof typeof SEVERITIES;
export type Severity = (typeof SEVERITIES)[FindingKind];

export interface FrameEvidence {
  readonly method: string;
  readonly module: string | null;
  readonly file: string | null;
  readonly line: number | null;
  readonly isUserCode: boolean;
}

export interface ThreadEvidence {
  readonly osId: number;
  readonly name: string | null;
  readonly managedId: number | null;
  /** Innermost first. */
  readonly frames: readonly FrameEvidence[];
}

/** What every finding has. Each kind adds its evidence. */
export interface FindingOf<Kind extends FindingKind> {
  readonly kind: Kind;
  readonly severity: Severity;
  /** One line. It holds no message, so that `--redact` can leave it. */
  readonly title: string;
  readonly threads: readonly ThreadEvidence[];
  /** The first frame of the user's own code. */
  readonly location: FrameEvidence | null;
  /** Commands that tell more, the most useful first. */
  readonly next: readonly string[];
}
