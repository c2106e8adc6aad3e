// The user's async methods that stand at an await, counted by line and by what they wait for.
import type { AsyncFrame, AsyncSite } from '../../bcl/async/async-frame.js';
import { pendingFramesOf } from '../../bcl/async/async-graph.js';
import { ageOfCall, chainTo, isSuspended } from '../../bcl/async/await-chains.js';
import { type AwaitKind, awaitTargetOf } from '../../bcl/waiting/await-target.js';
import { groupBy } from '../../common/group-by.js';
import { perOwner } from '../../common/memo.js';
import { fileName } from '../../common/paths.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { FrameEvidence } from './evidence-types.js';

/** In a larger pile, only this many chains are followed. */
const MOST_FOLLOWED = 2000;
const IDLE_KINDS: readonly AwaitKind[] = ['delay', 'timer', 'channel'];

export interface AwaitPile {
  /** The innermost frame of the user's in each chain. */
  readonly frames: readonly AsyncFrame[];
  readonly location: FrameEvidence;
  readonly awaited: AwaitKind;
  readonly host: string | undefined;
  /** The age of the oldest call, if a time limit tells it. */
  readonly ageMs: number | undefined;
}

const userSites = perOwner<ManagedProcess, Map<AsyncSite, boolean>>(() => new Map());

export function isUserAwait(frame: AsyncFrame): boolean {
  const known = userSites(frame.object.clr);
  const isOwn = known.get(frame.site) ?? (isSuspended(frame) && frame.isUserCode);
  known.set(frame.site, isOwn);
  return isOwn;
}

/** A background loop waits in these ways when it has nothing to do. */
export function isIdleAwait(kind: AwaitKind): boolean {
  return IDLE_KINDS.includes(kind);
}

/** The piles of awaits, the largest first. */
export const awaitPiles = perOwner((clr: ManagedProcess): readonly AwaitPile[] => {
  const innermost = pendingFramesOf(clr).filter((frame) => isUserAwait(frame) && !awaitsUserCode(frame));
  return [...groupBy(innermost, ({ site }) => site).values()]
    .flatMap(pilesAtOneLine)
    .sort((a, b) => b.frames.length - a.frames.length);
});

/** Methods that await each other in a circle all count as innermost. */
function awaitsUserCode(frame: AsyncFrame): boolean {
  if (!frame.resumedBy) return false;
  const chain = chainTo(frame);
  return chain[0].resumedBy !== frame && chain.some((each) => each !== frame && isUserAwait(each));
}

function pilesAtOneLine(frames: readonly AsyncFrame[]): AwaitPile[] {
  const location = asyncEvidence(frames[0]);
  const followed = frames.slice(0, MOST_FOLLOWED).map((frame) => {
    const chain = chainTo(frame);
    const { kind, pool } = awaitTargetOf(chain);
    return { frame, awaited: kind, host: pool?.host, ageMs: ageOfCall(chain) };
  });
  const groups = [...groupBy(followed, ({ awaited, host }) => `${awaited} ${host}`).values()];
  const piles = groups.map((members) => ({
    frames: members.map(({ frame }) => frame),
    location,
    awaited: members[0].awaited,
    host: members[0].host,
    ageMs: oldestOf(members) ?? undefined,
  }));
  if (frames.length === followed.length) return piles;
  return [piles.length === 1 ? { ...piles[0], frames } : { ...piles[0], frames, awaited: 'unknown', host: undefined }];
}

export function oldestOf(items: readonly { readonly ageMs?: number | null }[]): number | null {
  const oldest = items.reduce((most, { ageMs }) => Math.max(most, ageMs ?? -1), -1);
  return oldest < 0 ? null : Math.floor(oldest);
}

export function asyncEvidence({ machine, site, isUserCode }: AsyncFrame): FrameEvidence {
  const { method, name, source } = site;
  return {
    method: method ?? name,
    module: fileName(machine?.type.file ?? '') || null,
    file: source?.file ?? null,
    line: source?.line ?? null,
    isUserCode,
  };
}
