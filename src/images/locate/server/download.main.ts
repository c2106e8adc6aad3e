// Fetches one file to stdout. It is a process of its own because the code that wants the file cannot await.
import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import type { RequestOptions } from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';
import { LIMITS } from '../../../common/limits.js';
import { type Download, isTamperProof, Outcome } from './protocol.js';
import { proxyFor, withoutBrackets } from './proxy.js';

const MOST_REDIRECTS = 5;
const PARENT_POLL_MS = 200;
const REDIRECTS = [301, 302, 303, 307, 308];
const ABSENT = [404, 410];
const BUSY = [429, 502, 503, 504];
const PROXY_WANTS_PASSWORD = 407;
const RESETS = ['ECONNRESET', 'EPIPE'];
/** The pause before each further attempt, unless the server asks for a longer one. */
const PAUSES_MS = [250, 1000];
const LONGEST_PAUSE_MS = 10_000;
const TOO_LARGE = `it is larger than the limit of ${LIMITS.downloadBytes / 2 ** 20} MB`;

/** A failure that another attempt may not meet. */
class Setback extends Error {
  constructor(
    readonly outcome: number,
    reason: string,
    readonly pauseMs = 0,
  ) {
    super(reason);
  }
}

const { url: address, timeoutMs, checksum, isCode } = JSON.parse(process.argv[2]) as Download;
const headers = {
  'user-agent': 'sos-analyzer',
  'accept-encoding': 'gzip',
  ...(checksum && { SymbolChecksum: checksum }),
};
let silence: NodeJS.Timeout | undefined;

// A signal that ends sos alone must not leave this process waiting for a silent server.
const parent = process.ppid;
setInterval(() => process.ppid === parent || process.exit(Outcome.unreachable), PARENT_POLL_MS).unref();

function awaitMore(): void {
  clearTimeout(silence);
  silence = setTimeout(() => end(Outcome.unreachable, `it was silent for ${timeoutMs} ms`), timeoutMs);
}

function end(outcome: number, reason = ''): never {
  process.stderr.write(reason);
  process.exit(outcome);
}

async function throughProxy(proxy: URL, url: URL): Promise<RequestOptions> {
  if (url.protocol === 'http:') return { agent: new (await import('http-proxy-agent')).HttpProxyAgent(proxy) };
  const [{ HttpsProxyAgent }, tls] = await Promise.all([import('https-proxy-agent'), import('node:tls')]);
  return {
    agent: new HttpsProxyAgent(proxy),
    // For a server that is named by its address, the agent would check the certificate against another name.
    checkServerIdentity: (_, certificate) => tls.checkServerIdentity(withoutBrackets(url.hostname), certificate),
  };
}

async function request(url: URL): Promise<IncomingMessage> {
  const isSecure = url.protocol === 'https:';
  // A proxy could change what it passes on in the clear.
  const proxy = isCode && !isSecure ? undefined : proxyFor(url, process.env);
  const options = { headers, ...(proxy && (await throughProxy(proxy, url))) };
  // Not fetch, which takes several times as long to load.
  const { get } = isSecure ? await import('node:https') : await import('node:http');
  awaitMore();
  const [response] = (await once(get(url, options), 'response').catch((error: NodeJS.ErrnoException) => {
    const reason = `${error.message || error.code}${proxy ? ` (through the proxy ${proxy.host})` : ''}`;
    const isReset = RESETS.includes(error.code ?? '') || error.message.startsWith('Proxy connection ended');
    if (isReset) throw new Setback(Outcome.unreachable, reason);
    end(Outcome.unreachable, reason);
  })) as [IncomingMessage];
  const { statusCode = 0 } = response;
  // A proxy's own answer to CONNECT arrives like the server's, and must not be followed or stored as such.
  if (proxy && (isSecure ? !('encrypted' in response.socket) : statusCode === PROXY_WANTS_PASSWORD)) {
    const reason = `the proxy ${proxy.host} answers with status ${statusCode}`;
    if (BUSY.includes(statusCode)) throw new Setback(Outcome.unreachable, reason);
    end(Outcome.unreachable, reason);
  }
  return response;
}

/** Microsoft's server redirects to storage on another host, so any host is followed, but never to a weaker transport. */
async function follow(url: URL, redirectsLeft: number): Promise<IncomingMessage> {
  const response = await request(url);
  const { location } = response.headers;
  if (!REDIRECTS.includes(response.statusCode ?? 0) || location === undefined) return response;
  if (redirectsLeft === 0) end(Outcome.badAnswer, `it redirects more than ${MOST_REDIRECTS} times`);
  if (!URL.canParse(location, url.href)) end(Outcome.badAnswer, 'it redirects to something that is no URL');
  const next = new URL(location, url);
  const isAllowed =
    next.protocol === 'https:' ||
    (next.protocol === 'http:' && url.protocol === 'http:' && isTamperProof(next) === isTamperProof(url));
  if (!isAllowed) end(Outcome.badAnswer, `it redirects to ${next.protocol}//${next.host}, which is less safe`);
  response.destroy();
  return follow(next, redirectsLeft - 1);
}

async function bodyOf(response: IncomingMessage): Promise<Buffer> {
  if (Number(response.headers['content-length']) > LIMITS.downloadBytes) end(Outcome.badAnswer, TOO_LARGE);
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of response as AsyncIterable<Buffer>) {
      awaitMore();
      size += chunk.length;
      if (size > LIMITS.downloadBytes) end(Outcome.badAnswer, TOO_LARGE);
      chunks.push(chunk);
    }
  } catch (error) {
    throw new Setback(Outcome.badAnswer, `the download broke off: ${(error as Error).message}`);
  }
  return Buffer.concat(chunks);
}

function decoded(body: Buffer, encoding = 'identity'): Buffer {
  if (/^identity$/i.test(encoding)) return body;
  if (!/^(x-)?gzip$/i.test(encoding)) end(Outcome.badAnswer, `it is sent in the unknown encoding ${encoding}`);
  try {
    return gunzipSync(body, { maxOutputLength: LIMITS.downloadBytes });
  } catch (error) {
    end(
      Outcome.badAnswer,
      error instanceof RangeError ? TOO_LARGE : `its gzip is damaged: ${(error as Error).message}`,
    );
  }
}

async function attempt(): Promise<Buffer> {
  const response = await follow(new URL(address), MOST_REDIRECTS);
  const { statusCode = 0 } = response;
  if (statusCode === 200) return decoded(await bodyOf(response), response.headers['content-encoding']);
  if (ABSENT.includes(statusCode)) end(Outcome.absent);
  const reason = `it answers with status ${statusCode}`;
  if (!BUSY.includes(statusCode)) end(Outcome.badAnswer, reason);
  response.destroy();
  throw new Setback(Outcome.unreachable, reason, 1000 * Number(response.headers['retry-after']) || 0);
}

async function download(): Promise<Buffer> {
  for (let failures = 0; ; failures++) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof Setback)) end(Outcome.unreachable, (error as Error).message);
      if (failures === PAUSES_MS.length) end(error.outcome, `${error.message}, in ${failures + 1} attempts`);
      clearTimeout(silence);
      await sleep(Math.max(PAUSES_MS[failures], Math.min(error.pauseMs, LONGEST_PAUSE_MS)));
    }
  }
}

const bytes = await download();
clearTimeout(silence);
process.stdout.write(bytes, () => end(Outcome.done));
