import { DataError, OpenError } from '../common/errors.js';
import { readRuntimeVersion } from '../dac/runtime-version.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import type { Architecture, OperatingSystem } from '../minidump/dump.js';
import type { Session } from '../session/session.js';
import type { CrashFinding } from './crashes/crash-findings.js';
import { SEVERITIES } from './findings.js';
import { signatureOf } from './signature.js';

export type Finding = CrashFinding;

export interface DumpTriage {
  readonly path: string;
  /** Equal for dumps of the same bug. */
  readonly signature: string;
  /** The version is null without .NET, or if the dump does not tell it. */
  readonly runtime: { readonly version: string | null; readonly os: OperatingSystem; readonly arch: Architecture };
  /** Most important first. */
  readonly findings: readonly Finding[];
  /** What could not be checked and why, a sentence each. */
  readonly unchecked: readonly string[];
}

interface Finder {
  /** Completes "Not checked for …". */
  readonly subject: string;
  readonly find: (clr: ManagedProcess) => readonly Finding[];
}

const FINDERS: readonly Finder[] = [
  // Each finder is one line.
];

export async function triageOf(session: Session): Promise<DumpTriage> {
  const { dump, reporter } = session;
  const unchecked: string[] = [];
  const skip = (subject: string, error: unknown): void => {
    if (!(error instanceof DataError || error instanceof OpenError)) throw error;
    unchecked.push(`Not checked for ${subject}: ${error.message}`);
    reporter.partial(`not checked for ${subject}: ${error.message}`);
  };
  const clr = await session.openRuntime().catch((error: unknown) => skip('managed causes', error));
  const findings = FINDERS.flatMap(({ subject, find }) => {
    try {
      return clr ? find(clr) : [];
    } catch (error) {
      skip(subject, error);
      return [];
    }
  });
  const kinds = Object.keys(SEVERITIES);
  findings.sort((a, b) => kinds.indexOf(a.kind) - kinds.indexOf(b.kind));
  const version = (clr && readRuntimeVersion(clr.target, clr.access)?.product) ?? null;
  return {
    path: dump.path,
    signature: signatureOf(findings),
    runtime: { version, os: dump.os, arch: dump.architecture },
    findings,
    unchecked,
  };
}
