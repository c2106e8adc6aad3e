// Fetches one file to stdout. It is a process of its own because the code that wants the file cannot await.
import { once } from 'node:events';
import { isTamperProof, LARGEST_DOWNLOAD, Outcome } from './protocol.js';

const MOST_REDIRECTS = 5;
const REDIRECTS = [301, 302, 303, 307, 308];
const ABSENT = [404, 410];
const TOO_LARGE = `it is larger than the limit of ${LARGEST_DOWNLOAD / 2 ** 20} MB`;

const [address, timeoutMs] = process.argv.slice(2);
const silence = setTimeout(() => end(Outcome.unreachable, `it was silent for ${timeoutMs} ms`), Number(timeoutMs));

function end(outcome: number, reason = ''): never {
  process.stderr.write(reason);
  process.exit(outcome);
}

function causeOf(error: unknown): string {
  const { cause, message } = error as Error;
  return (cause instanceof Error && cause.message) || message;
}

/** Microsoft's server redirects to storage on another host, so any host is followed, but never to a weaker transport. */
async function request(url: URL, redirectsLeft: number): Promise<Response> {
  const response = await fetch(url, { redirect: 'manual' }).catch((error: unknown) =>
    end(Outcome.unreachable, causeOf(error)),
  );
  silence.refresh();
  const location = response.headers.get('location');
  if (!REDIRECTS.includes(response.status) || location === null) return response;
  if (redirectsLeft === 0) end(Outcome.badAnswer, `it redirects more than ${MOST_REDIRECTS} times`);
  const next = new URL(location, url);
  const isAllowed =
    next.protocol === 'https:' ||
    (next.protocol === 'http:' && url.protocol === 'http:' && (isTamperProof(next) || !isTamperProof(url)));
  if (!isAllowed) end(Outcome.badAnswer, `it redirects to ${next.protocol}//${next.host}, which is less safe`);
  await response.body?.cancel();
  return request(next, redirectsLeft - 1);
}

try {
  const { status, headers, body } = await request(new URL(address), MOST_REDIRECTS);
  if (ABSENT.includes(status)) end(Outcome.absent);
  if (status !== 200 || !body) end(Outcome.badAnswer, `it answers with status ${status}`);
  if (Number(headers.get('content-length')) > LARGEST_DOWNLOAD) end(Outcome.badAnswer, TOO_LARGE);
  let size = 0;
  for await (const chunk of body as AsyncIterable<Uint8Array>) {
    silence.refresh();
    size += chunk.length;
    if (size > LARGEST_DOWNLOAD) end(Outcome.badAnswer, TOO_LARGE);
    if (!process.stdout.write(chunk)) await once(process.stdout, 'drain');
  }
  process.stdout.write('', () => end(Outcome.done));
} catch (error) {
  end(Outcome.badAnswer, `the download broke off: ${causeOf(error)}`);
}
