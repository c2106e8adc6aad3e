// The signature of a dump without findings tells where the program stands. What passes in a moment must stay out of
// it, or each dump of a healthy service would have a signature of its own.
import { chainFrom } from '../../bcl/async/await-chains.js';
import { type IncomingRequest, requestsInFlight, servesRequests } from '../../bcl/http/incoming-requests.js';
import { runningPatternOf } from '../../bcl/running-regex.js';
import { ifReadable } from '../../common/errors.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { lacksHeap } from '../../minidump/dump-kind.js';
import { threadActivities } from '../evidence/activity.js';
import { awaitPiles, isIdleAwait } from '../evidence/await-piles.js';
import type { FrameEvidence, ThreadEvidence } from '../evidence/evidence-types.js';
import { placeOfRequest } from '../evidence/request-groups.js';
import { runningThreads, threadEvidence } from '../evidence/stacks.js';

const LASTING_MS = 2000;
/** Beside requests that pass, fewer awaits at one line may be their side work. */
const SMALLEST_PILE = 10;

type Place = Pick<ThreadEvidence, 'frames'>;

/** A request that hangs in a library must change the signature too. */
const OUTSIDE: FrameEvidence = { method: 'a lasting request', module: null, file: null, line: null, isUserCode: true };

const placeAt = (location: FrameEvidence | null): Place => ({ frames: [location ?? OUTSIDE] });

export function standingPlaces(clr: ManagedProcess): readonly Place[] {
  const places = lacksHeap(clr.dump) ? undefined : ifReadable(() => servesRequests(clr) && placesOfService(clr));
  return places || (ifReadable(() => runningThreads(clr)) ?? []);
}

/** The places of lasting requests, of the program's own threads, and of background work that is not idle. */
function placesOfService(clr: ManagedProcess): Place[] {
  const requests = requestsInFlight(clr);
  // A healthy match takes microseconds, so a dump that finds one running has most likely found a runaway pattern.
  const isLasting = ({ ageMs = Infinity, isStreaming, thread }: IncomingRequest): boolean =>
    !isStreaming && (ageMs >= LASTING_MS || (thread !== undefined && runningPatternOf(thread) !== undefined));
  const isBusy = requests.some((request) => !isLasting(request) && !request.isStreaming);
  const serving = new Set(requests.map(({ thread }) => thread));
  const threads = threadActivities(clr).filter(
    ({ thread }) => !serving.has(thread) && !(isBusy && thread.role() === 'pool worker'),
  );
  const ofRequests = new Set(requests.flatMap(({ chain }) => chain.slice(-1)));
  const piles = awaitPiles(clr).filter(({ frames, awaited }) => {
    if (isIdleAwait(awaited) || awaited === 'running' || awaited === 'thread') return false;
    const apart = frames.filter((frame) => !chainFrom(frame).some((caller) => ofRequests.has(caller)));
    return apart.length >= (isBusy ? SMALLEST_PILE : 1);
  });
  return [
    ...requests.filter(isLasting).map((request) => placeAt(placeOfRequest(request).location)),
    ...threads.map(({ thread }) => threadEvidence(thread)),
    ...piles.map(({ location }) => placeAt(location)),
  ];
}
