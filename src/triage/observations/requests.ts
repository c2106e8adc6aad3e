import { requestsInFlight, servesRequests } from '../../bcl/http/incoming-requests.js';
import { counted } from '../../common/counts.js';
import { durationText } from '../../common/duration.js';
import { oldestOf } from '../evidence/await-piles.js';
import { type RequestGroup, requestGroupsOf, requestGroupText } from '../evidence/request-groups.js';
import { defineObservation, firstFew, type ObservationOf } from '../framework/observation.js';

const LONG_MS = 5000;
const ADVICE = 'To tell stuck from slow, take a second dump and run "sos diff" on the two.';

/** The requests that an ASP.NET Core application had begun and not finished. */
export interface RequestsObservation extends ObservationOf<'requests'> {
  readonly count: number;
  readonly groups: readonly RequestGroup[];
}

export default defineObservation<RequestsObservation>({
  kind: 'requests',
  subject: 'requests in flight',
  needs: 'heap',
  requires: 'fields',
  find(clr, { isRedacted }) {
    const groups = requestGroupsOf(requestsInFlight(clr), isRedacted);
    const count = requestsInFlight(clr).length;
    if (count === 0) return servesRequests(clr) ? [{ title: 'No request was in flight', count, groups }] : [];
    const ageMs = oldestOf(groups.filter(({ isStreaming }) => !isStreaming)) ?? 0;
    const age = ageMs >= 1000 ? `, ${count > 1 ? 'the oldest ' : ''}for at least ${durationText(ageMs)}` : '';
    return [{ title: `${counted(count, 'request')} ${count > 1 ? 'were' : 'was'} in flight${age}`, count, groups }];
  },
  details: ({ groups }) => [
    ...firstFew(groups, requestGroupText),
    ...(groups.some(({ ageMs, isStreaming }) => !isStreaming && (ageMs ?? 0) >= LONG_MS) ? [ADVICE] : []),
  ],
});
