import type { ManagedProcess } from '../../heap/managed-process.js';
import { definitionOf } from '../findings/registry.js';
import type { FindingOf } from '../framework/finding.js';
import { placesOf, STAND_IN } from '../framework/signature-parts.js';
import { standingPlaces } from './standing-places.js';

/** A line that is the same for the same bug. It is about the most important finding, or tells where the program stands. */
export function signatureOf(findings: readonly FindingOf[], clr: ManagedProcess | undefined): string {
  const first = findings.at(0);
  const ofKind = findings.filter(({ kind }) => kind === first?.kind);
  const parts = first
    ? [first.kind, ...definitionOf(first).signature(first, ofKind)]
    : ['no-findings', placesOf(clr ? standingPlaces(clr) : [])];
  return parts.filter(Boolean).join(' ').replace(STAND_IN, '?');
}
