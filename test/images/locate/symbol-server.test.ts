import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { BinaryLocator } from '../../../src/images/locate/binary-locator.js';
import { isTamperProof } from '../../../src/images/locate/server/protocol.js';
import { openDump } from '../../../src/index.js';
import { hasDotnet } from '../../support/dotnet.js';
import { scratchFolder } from '../../support/dump-builder-bytes.js';
import { buildElf, buildPe, PE } from '../../support/dump-builder-images.js';
import { committedFixture, freshFixture } from '../../support/fixtures.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';
import { startSymbolServer } from '../../support/symbol-server.js';

const { folder } = scratchFolder();
const { file } = buildPe({ timestamp: 0xabc });
const identity = { kind: 'pe', timestamp: 0xabc, sizeOfImage: PE.size } as const;
const KEY = 'app.dll/00000ABC3000/app.dll';
let cache: string;

beforeEach(() => void vi.stubEnv('XDG_CACHE_HOME', (cache = mkdtempSync(join(folder, 'cache-')))));
afterEach(() => vi.unstubAllEnvs());

async function serve(files: Record<string, Uint8Array> = { [KEY]: file }) {
  const server = await startSymbolServer(files);
  onTestFinished(server.stop);
  return server;
}

function locatorFor(symbolServer?: string) {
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
    await sosText(path, 'dumpheap -stat', '--symbol-server', server.url());
    expect(server.requests()).toEqual([]);

    const { osId, file: source, line } = Object.values<any>(facts.threads).find((thread) => thread.line);
    const stack = (...options: string[]) => runSos([path, ...options, `!setthread -t ${osId}`, '!clrstack']);
    expect((await stack()).stdout).not.toContain(source);
    expect((await stack('--symbol-server', server.url())).stdout).toContain(`${source} @ ${line}`);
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
