import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { BinaryLocator } from '../../../src/images/locate/binary-locator.js';
import { isTamperProof } from '../../../src/images/locate/server/protocol.js';
import { proxyFor } from '../../../src/images/locate/server/proxy.js';
import { openDump } from '../../../src/index.js';
import { hasDotnet } from '../../support/dotnet.js';
import { scratchFolder } from '../../support/dump-builder-bytes.js';
import { buildElf, buildPe, PE } from '../../support/dump-builder-images.js';
import { committedFixture, freshFixture } from '../../support/fixtures.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';
import { hasProgram } from '../../support/needs.js';
import { loopbackCertificate, startProxy, startSymbolServer } from '../../support/symbol-server.js';

const { folder, write } = scratchFolder();
const { file } = buildPe({ timestamp: 0xabc });
const identity = { kind: 'pe', timestamp: 0xabc, sizeOfImage: PE.size } as const;
const KEY = 'app.dll/00000ABC3000/app.dll';
let cache: string;

beforeEach(() => void vi.stubEnv('XDG_CACHE_HOME', (cache = mkdtempSync(join(folder, 'cache-')))));
afterEach(() => vi.unstubAllEnvs());

async function serve(files: Record<string, Uint8Array> = { [KEY]: file }, tls?: { key: string; cert: string }) {
  // A proxy that this machine runs would get the requests.
  for (const name of Object.keys(process.env)) if (/^(https?|all|no)_proxy$/i.test(name)) vi.stubEnv(name, undefined);
  const server = await startSymbolServer(files, tls);
  onTestFinished(server.stop);
  return server;
}

function locatorFor(symbolServer?: string | string[]) {
  const warnings: string[] = [];
  const locator = new BinaryLocator({ directories: [], symbolServer, warn: (message) => warnings.push(message) });
  onTestFinished(() => locator.close());
  return { locator, warnings };
}

const cachedFiles = () => readdirSync(cache, { recursive: true, withFileTypes: true }).filter((it) => it.isFile());

test('an assembly is fetched by its key, and then comes from the cache with no server', async () => {
  const server = await serve();
  const { locator, warnings } = locatorFor(`${server.url()}/`);
  const path = locator.find('C:\\site\\App.DLL', identity)!.path;
  expect([readFileSync(path).equals(file), warnings, server.requests()]).toEqual([true, [], [`/ok/${KEY}`]]);
  expect(locatorFor().locator.find('/app/App.dll', identity)?.path).toBe(path);
  expect(locatorFor(server.url()).locator.find('/app/App.dll', identity)?.path).toBe(path);
  expect([server.requests(), cachedFiles().length]).toEqual([[], 1]);

  writeFileSync(path, 'damaged');
  expect(locatorFor().locator.find('/app/App.dll', identity)).toBeUndefined();
  expect(locatorFor(server.url()).locator.find('/app/App.dll', identity)?.size).toBe(file.length);
});

test('a library is fetched by its build id, padded to 20 bytes, through a redirect', async () => {
  const server = await serve({ [`libx.so/elf-buildid-abcdef01${'0'.repeat(32)}/libx.so`]: buildElf() });
  const { locator } = locatorFor(server.url('moved'));
  expect(locator.find('/gone/libX.so', { kind: 'elf', buildId: 'abcdef01' })?.size).toBe(buildElf().length);
});

test.each([
  ['ok', { [KEY]: buildPe({ timestamp: 1 }).file }, 'is not the build'],
  ['page', undefined, 'is not the build'],
  ['failing', undefined, 'status 500'],
  ['loop', undefined, 'redirects more than 5 times'],
  ['ftp', undefined, 'less safe'],
  ['broken', undefined, 'broke off'],
  ['false-gzip', undefined, 'gzip is damaged'],
  ['huge', undefined, 'larger than the limit'],
  ['endless', undefined, 'larger than the limit'],
])('a bad answer (%s) is reported, and leaves no file', async (mode, files, words) => {
  const { locator, warnings } = locatorFor((await serve(files)).url(mode));
  expect(locator.find('App.dll', identity)).toBeUndefined();
  expect([warnings, cachedFiles()]).toEqual([[expect.stringContaining(words)], []]);
});

test('a file that the server lacks is missing, without a warning', async () => {
  const { locator, warnings } = locatorFor((await serve({})).url());
  expect([locator.find('App.dll', identity), warnings, locator.missing()]).toEqual([undefined, [], ['App.dll']]);
});

test.each(['silent', 'stalling'])('a %s server times out, and is not asked again', async (mode) => {
  vi.stubEnv('SOS_SYMBOL_TIMEOUT_MS', '500');
  const server = await serve();
  const { locator, warnings } = locatorFor(server.url(mode));
  expect([locator.find('App.dll', identity), locator.find('Other.dll', identity)]).toEqual([undefined, undefined]);
  expect([warnings, cachedFiles()]).toEqual([[expect.stringContaining('silent for 500 ms')], []]);
  expect(server.requests().join()).not.toContain('other.dll');
});

test.each([
  ['gzip', 1],
  ['busy-once', 2],
  ['reset-once', 2],
  ['broken-once', 2],
])('a %s server gives the file in %i requests', async (mode, count) => {
  const server = await serve();
  const { locator, warnings } = locatorFor(server.url(mode));
  expect(readFileSync(locator.find('App.dll', identity)!.path)).toEqual(file);
  expect([warnings, server.requests().length]).toEqual([[], count]);
});

test('servers are asked in order, and one that stays busy is given up', async () => {
  const server = await serve();
  const { locator, warnings } = locatorFor(['busy', 'failing', 'page', 'ok', 'silent'].map(server.url));
  expect(locator.find('App.dll', identity)?.size).toBe(file.length);
  expect(server.requests().map((path) => path.split('/')[1])).toEqual('busy busy busy failing page ok'.split(' '));
  expect(warnings).toEqual([expect.stringContaining('not asked again: it answers with status 503, in 3 attempts')]);
});

describe('_NT_SYMBOL_PATH', () => {
  test('names servers, unless the option does', async () => {
    const server = await serve();
    vi.stubEnv('_NT_SYMBOL_PATH', `cache*;C:\\pdbs;SRV*C:\\cache*${server.url()};srv*ftp://127.0.0.1;`);
    for (const option of [[], server.url('page')])
      expect(locatorFor(option).locator.find('App.dll', identity)).toBeUndefined();
    const { locator, warnings } = locatorFor();
    expect(locator.find('App.dll', identity)?.size).toBe(file.length);
    expect(server.requests()).toEqual([`/page/${KEY}`, `/ok/${KEY}`]);
    expect(warnings).toEqual([expect.stringContaining('is not an http or https URL')]);
  });

  test('names folders and stores, and implies no server', () => {
    const [plain, stored] = [write('plain/App.dll', file), write('store/App.dll/00000abc3000/App.dll', file)];
    const find = (value: string) => (
      vi.stubEnv('_NT_SYMBOL_PATH', value),
      locatorFor().locator.find('App.dll', identity)
    );
    expect([find(join(folder, 'plain'))?.path, find(`srv*${join(folder, 'store')}`)?.path]).toEqual([plain, stored]);
    vi.stubEnv('_NT_SYMBOL_PATH', 'srv*');
    expect(locatorFor().locator.store.hasServer).toBe(false);
  });
});

describe('a proxy', () => {
  const hasOpenssl = hasProgram('openssl');
  async function proxyIn(variable: string, user = '', reply?: string) {
    const proxy = await startProxy(reply);
    onTestFinished(proxy.stop);
    vi.stubEnv(variable, `http://${user}${proxy.host}`);
    return proxy;
  }

  test('gets http requests, but none for a host in NO_PROXY', async () => {
    const [server, proxy] = [await serve(), await proxyIn('http_proxy')];
    vi.stubEnv('NO_PROXY', '127.0.0.0/8');
    expect(locatorFor(server.url('page')).locator.find('App.dll', identity)).toBeUndefined();
    vi.stubEnv('NO_PROXY', '');
    expect(locatorFor(server.url()).locator.find('App.dll', identity)?.size).toBe(file.length);
    expect([server.requests().length, proxy.requests()]).toEqual([2, [`GET ${server.url()}/${KEY}`]]);
  });

  test.skipIf(!hasOpenssl)('tunnels https, whose certificate is still checked', async () => {
    const { path, tls } = loopbackCertificate(folder);
    const [server, proxy] = [await serve(undefined, tls), await proxyIn('HTTPS_PROXY', 'ann:p%40ss@')];
    const untrusting = locatorFor(server.url());
    expect(untrusting.locator.find('App.dll', identity)).toBeUndefined();
    expect(untrusting.warnings).toEqual([expect.stringMatching(/certificate.*\(through the proxy 127[\d.:]+\)$/)]);
    vi.stubEnv('NODE_EXTRA_CA_CERTS', path);
    expect(locatorFor(server.url()).locator.find('App.dll', identity)?.size).toBe(file.length);
    expect(proxy.requests()).toEqual(Array(2).fill(`CONNECT ${server.host} ann:p@ss`));
  });

  test.each(['407 Password', '404 Not Found'])(
    'that refuses the tunnel with %s is not taken for the server',
    async (reply) => {
      const [server, proxy] = [await serve(), await proxyIn('ALL_PROXY', '', reply)];
      const { locator, warnings } = locatorFor(`https://${server.host}`);
      expect(locator.find('App.dll', identity)).toBeUndefined();
      expect(warnings).toEqual([
        expect.stringContaining(`the proxy ${proxy.host} answers with status ${parseInt(reply)}`),
      ]);
    },
  );

  test.each([
    ['https://a.corp.invalid', 'other.invalid, corp.invalid', false],
    ['https://a.corp.invalid', '*.CORP.invalid:443', false],
    ['https://a.corp.invalid', '.corp.invalid:80', true],
    ['https://notcorp.invalid', 'corp.invalid,10.0.0.0/99,', true],
    ['https://192.0.2.7', '192.0.2.0/24', false],
    ['https://192.0.2.7', '2.7', true],
    ['https://[2001:db8::1]', '2001:db8::1', false],
    ['https://a.invalid', '*', false],
    ['https://localhost', '', false],
    ['http://a.invalid', '', false],
  ])('is chosen for %s with NO_PROXY=%s: %s', (url, NO_PROXY, isUsed) => {
    const proxy = proxyFor(new URL(url), { https_proxy: 'proxy.invalid:3128', NO_PROXY });
    expect(proxy?.origin).toBe(isUsed ? 'http://proxy.invalid:3128' : undefined);
  });
});

test('a cache that cannot be written is reported', async () => {
  writeFileSync(join(cache, 'sos-analyzer'), '');
  const { locator, warnings } = locatorFor((await serve()).url());
  expect([locator.find('App.dll', identity), warnings]).toEqual([undefined, [expect.stringContaining('cannot store')]]);
});

test('a name from the dump steers neither a request nor a path', async () => {
  const server = await serve();
  const { locator } = locatorFor(server.url());
  for (const name of ['..', '/a/..', 'a\\.', '%2e%2e', 'a?b', 'a#b', 'c:a.dll', 'a\0b', 'a\nb', 'NUL.dll', 'a.', '']) {
    expect(locator.find(name, identity), name).toBeUndefined();
  }
  expect(locator.find('libcoreclr.so', { kind: 'elf', buildId: '../..' })).toBeUndefined();
  expect([server.requests(), readdirSync(cache)]).toEqual([[], []]);
  expect(locator.find('../../App.dll', identity)?.path).toBe(join(cache, 'sos-analyzer', 'symbols', KEY));
});

test('code is fetched only over https or from this machine', () => {
  const urls = ['https://a.invalid', 'http://127.0.0.1:1', 'http://a.invalid', 'http://127.0.0.1.invalid'];
  expect(urls.map((url) => isTamperProof(new URL(url)))).toEqual([true, true, false, false]);
});

describe('--symbol-server', () => {
  const { path, facts, binaries } = committedFixture('stacks');

  test('fetches a PDB only for a command that shows lines', async () => {
    const pdb = readFileSync(join(binaries!, 'Stacks.pdb'));
    // The id follows the stream headers; a key has its GUID in printed order.
    const id = pdb.subarray(pdb.readUInt32LE(pdb.indexOf('#Pdb') - 8));
    const guid = Buffer.from([3, 2, 1, 0, 5, 4, 7, 6, 8, 9, 10, 11, 12, 13, 14, 15].map((index) => id[index]));
    const server = await serve({ [`stacks.pdb/${guid.toString('hex')}FFFFFFFF/stacks.pdb`]: pdb });
    // The checksum is that of the file with zeros for its id. This mode refuses any other, as NuGet's server does.
    const idAt = pdb.length - id.length;
    const mode = `SHA256:${createHash('sha256')
      .update(Buffer.from(pdb).fill(0, idAt, idAt + 20))
      .digest('hex')}`;
    const servers = ['--symbol-server', server.url(mode), '--symbol-server', server.url('page')];
    await sosText(path, 'dumpheap -stat', ...servers);
    expect(server.requests()).toEqual([]);

    const { osId, file: source, line } = Object.values<any>(facts.threads).find((thread) => thread.line);
    const stack = (...options: string[]) => runSos([path, ...options, `!setthread -t ${osId}`, '!clrstack']);
    expect((await stack()).stdout).not.toContain(source);
    expect((await stack(...servers)).stdout).toContain(`${source} @ ${line}`);
    expect((await stack()).stdout).toContain(`${source} @ ${line}`);
  });

  test('refuses what is no http URL, also in the library', async () => {
    expect(await runSos([path, '--symbol-server', 'symbols', 'modules'])).toMatchObject({ status: 2, stdout: '' });
    await expect(openDump(path, { symbolServer: 'file:///symbols' })).rejects.toThrow('not an http or https URL');
  });

  test.skipIf(!hasDotnet)('fetches the DAC of a runtime that is not installed, but not another one', async () => {
    const old = freshFixture('objects@7.0');
    const runtime = join(old.binaries, 'libcoreclr.so');
    const buildId = /Build ID: (\w+)/.exec(execFileSync('readelf', ['-n', runtime], { encoding: 'utf8' }))![1];
    const dac = readFileSync(join(old.binaries, 'libmscordaccore.so'));
    const otherDac = Buffer.from(dac).fill('0', dac.indexOf('@Commit: ') + 9, dac.indexOf('@Commit: ') + 49);
    const serveDac = (bytes: Buffer) =>
      serve({
        [`libcoreclr.so/elf-buildid-${buildId}/libcoreclr.so`]: readFileSync(runtime),
        [`libmscordaccore.so/elf-buildid-coreclr-${buildId}/libmscordaccore.so`]: bytes,
      });
    for (const name of ['HOME', 'NUGET_PACKAGES']) vi.stubEnv(name, cache);

    const unasked = await serveDac(dac);
    vi.stubEnv('_NT_SYMBOL_PATH', `srv*${unasked.url()};${old.binaries}`);
    expect(await runSos([old.path, 'eeversion'])).toMatchObject({
      status: 3,
      stderr: expect.stringContaining('pass --symbol-server'),
    });
    expect(unasked.requests().join()).not.toContain('libmscordaccore');

    const refused = await runSos([old.path, '--symbol-server', (await serveDac(otherDac)).url(), 'eeversion']);
    expect(refused).toMatchObject({
      status: 3,
      stderr: expect.stringContaining('libmscordaccore.so is not the build'),
    });
    expect(existsSync(join(cache, 'sos-analyzer', 'runtimes', buildId, 'libmscordaccore.so'))).toBe(false);

    const expected = { engine: 'dac', version: expect.stringMatching(/^7\.0\./) };
    expect(await sosJson(old.path, 'eeversion', '--symbol-server', (await serveDac(dac)).url())).toMatchObject(
      expected,
    );
    expect(await sosJson(old.path, 'eeversion')).toMatchObject(expected);
  });
});
