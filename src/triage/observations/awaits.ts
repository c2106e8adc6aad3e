import { type AwaitKind, awaitTargetText } from '../../bcl/waiting/await-target.js';
import { counted, grouped } from '../../common/counts.js';
import { durationText } from '../../common/duration.js';
import { awaitPiles } from '../evidence/await-piles.js';
import type { FrameEvidence } from '../evidence/evidence-types.js';
import { placeText } from '../evidence/plain-names.js';
import { defineObservation, firstFew, type ObservationOf } from '../framework/observation.js';

const MOST_GROUPS = 50;

/** Chains of awaits that wait for the same thing at one of the user's lines. */
export interface AwaitGroup {
  readonly count: number;
  readonly location: FrameEvidence;
  /** @schema { "type": "string" } */
  readonly awaited: AwaitKind;
  /** Null with --redact. */
  readonly host: string | null;
  /** A lower bound for the oldest of them, where a time limit tells it. */
  readonly ageMs: number | null;
}

/** Where the user's async methods were suspended. A chain of awaits counts once, at its innermost method of the user's. */
export interface AwaitsObservation extends ObservationOf<'awaits'> {
  readonly count: number;
  /** The 50 largest. */
  readonly groups: readonly AwaitGroup[];
}

export default defineObservation<AwaitsObservation>({
  kind: 'awaits',
  subject: 'awaits',
  needs: 'heap',
  requires: 'fields',
  find(clr, { isRedacted }) {
    const piles = awaitPiles(clr);
    const count = piles.reduce((sum, { frames }) => sum + frames.length, 0);
    const groups = piles.slice(0, MOST_GROUPS).map(({ frames, location, awaited, host = null, ageMs = null }) => {
      return { count: frames.length, location, awaited, host: isRedacted ? null : host, ageMs };
    });
    const title = `${counted(count, 'async call')} ${count > 1 ? 'were' : 'was'} awaiting in your code`;
    return count > 0 ? [{ title, count, groups }] : [];
  },
  details: ({ groups }) => firstFew(groups, groupText),
});

function groupText({ count, location, awaited, host, ageMs }: AwaitGroup): string {
  const target = awaited === 'unknown' ? '' : `, for ${awaitTargetText(awaited, host)}`;
  const age = ageMs !== null && ageMs >= 1000 ? ` (${count > 1 ? 'the oldest for ' : ''}${durationText(ageMs)})` : '';
  return `${grouped(count)} in ${placeText(location)}${target}${age}`;
}
