// Fetches one file to stdout. It is a process of its own because the code that wants the file cannot await.
import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { LIMITS } from '../../../common/limits.js';
import { isTamperProof, Outcome } from './protocol.js';

const MOST_REDIRECTS = 5;
const PARENT_POLL_MS = 200;
const REDIRECTS = [301, 302, 303, 307, 308];
const ABSENT = [404, 410];
const TOO_LARGE = `it is larger than the limit of ${LIMITS.downloadBytes / 2 ** 20} MB`;

const [address, timeoutMs] = process.argv.slice(2);
let silence: NodeJS.Timeout | undefined;

// A signal that ends sos alone must not leave this process waiting for a silent server.
const parent = process.ppid;
setInterval(() => process.ppid === parent || process.exit(Outcome.unreachable), PARENT_POLL_MS).unref();

function awaitMore(): void {
  clearTimeout(silence);
  silence = setTimeout(() => end(Outcome.unreachable, `it was silent for ${timeoutMs} ms`), Number(timeoutMs));
}

function end(outcome: number, reason = ''): never {
  process.stderr.write(reason);
  process.exit(outcome);
}

/** Microsoft's server redirects to storage on another host, so any host is followed, but never to a weaker transport. */
async function request(url: URL, redirectsLeft: number): Promise<IncomingMessage> {
  // Not fetch, which takes several times as long to load.
  const { get } = url.protocol === 'https:' ? await import('node:https') : await import('node:http');
  awaitMore();
  const [response] = (await once(get(url, { headers: { 'user-agent': 'sos-analyzer' } }), 'response').catch(
    (error: NodeJS.ErrnoException) => end(Outcome.unreachable, error.message || error.code),
  )) as [IncomingMessage];
  const { location } = response.headers;
  if (!REDIRECTS.includes(response.statusCode ?? 0) || location === undefined) return response;
  if (redirectsLeft === 0) end(Outcome.badAnswer, `it redirects more than ${MOST_REDIRECTS} times`);
  const next = new URL(location, url);
  const isAllowed =
    next.protocol === 'https:' ||
    (next.protocol === 'http:' && url.protocol === 'http:' && isTamperProof(next) === isTamperProof(url));
  if (!isAllowed) end(Outcome.badAnswer, `it redirects to ${next.protocol}//${next.host}, which is less safe`);
  response.destroy();
  return request(next, redirectsLeft - 1);
}

try {
  const response = await request(new URL(address), MOST_REDIRECTS);
  const { statusCode = 0, headers } = response;
  if (ABSENT.includes(statusCode)) end(Outcome.absent);
  if (statusCode !== 200) end(Outcome.badAnswer, `it answers with status ${statusCode}`);
  if (Number(headers['content-length']) > LIMITS.downloadBytes) end(Outcome.badAnswer, TOO_LARGE);
  let size = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    awaitMore();
    size += chunk.length;
    if (size > LIMITS.downloadBytes) end(Outcome.badAnswer, TOO_LARGE);
    if (!process.stdout.write(chunk)) await once(process.stdout, 'drain');
  }
  process.stdout.write('', () => end(Outcome.done));
} catch (error) {
  end(Outcome.badAnswer, `the download broke off: ${(error as Error).message}`);
}
