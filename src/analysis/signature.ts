import type { FindingKind, FindingOf } from './findings.js';

export function signatureOf(findings: readonly FindingOf<FindingKind>[]): string {
  const first = findings.at(0);
  return first ? `${first.kind}: ${first.location?.method ?? ''}` : 'no-findings';
}
