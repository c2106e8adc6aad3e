import { requestsInFlight } from '../../bcl/http/incoming-requests.js';
import { requireHeap } from '../../bcl/thread-pool/require-heap.js';
import { waiterOfRequest } from '../../bcl/waiting/waiters.js';
import { defineCommandWith } from '../framework/requiring.js';
import { asHex } from '../framework/result.js';
import { heading, row, shortAddress, type Text, widest } from '../framework/text.js';
import { threadReference } from '../shared/thread-reference.js';
import { ageCell, ChainList, chainsText, FULL_CHAINS } from './chain-rows.js';

export default defineCommandWith('fields', {
  summary: 'List the requests that ASP.NET Core is serving, with the age of each and what it waits for',
  details: [
    'The oldest comes first. The address is that of the HttpContext, and an age is a lower bound. Requests that wait at',
    'the same place share a chain of awaits, which is shown once below the list.',
  ],
  needs: 'runtime',
  parameters: { full: FULL_CHAINS },

  run(_, { clr }) {
    requireHeap(clr);
    const chains = new ChainList();
    const requests = requestsInFlight(clr).map((request) => {
      const {
        httpContext,
        method = null,
        scheme = null,
        path,
        query = '',
        route = null,
        ageMs = null,
        thread,
      } = request;
      const waiter = waiterOfRequest(request);
      return {
        address: asHex(httpContext.address),
        method,
        scheme,
        url: path === undefined ? null : path + query,
        route,
        ageMs,
        thread: thread ? threadReference(thread) : null,
        chain: waiter ? chains.add(waiter) : null,
      };
    });
    return { requests, count: requests.length, chains: chains.rows };
  },

  *text({ requests, count, chains }, { full }): Text {
    const widths = [-12, -7, -6, -Math.max(3, widest(requests.map(({ url }) => url ?? ''))), 7, 5];
    if (count > 0) yield heading(row(widths, 'Address', 'Method', 'Scheme', 'Url', 'Age', 'Chain', 'Thread'));
    for (const { address, method, scheme, url, ageMs, chain, thread } of requests) {
      const cells = [method, scheme, url, ageCell(ageMs), chain, thread?.index].map((cell) => cell ?? '');
      yield row(widths, shortAddress(address), ...cells);
    }
    yield count > 0 ? `Found ${count} active requests` : 'No requests found';
    yield* chainsText(chains, full);
  },

  rows: ({ requests }) => requests,
});
