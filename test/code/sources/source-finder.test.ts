import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdirSync, mkdtempSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { LIMITS } from '../../../src/common/limits.js';
import { SourceFinder } from '../../../src/code/sources/source-finder.js';

const root = mkdtempSync(join(tmpdir(), 'sos-sources-'));
afterAll(() => rmSync(root, { recursive: true }));

const TEXT = 'first\r\nsecond\r\n';

function write(path: string, content: string | Buffer): string {
  const file = join(root, path);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, content);
  return file;
}

/** `compiled` is null for a PDB without a checksum. */
function find(path: string, folders: string[] = [], compiled: string | Buffer | null = TEXT) {
  const checksum = compiled ? { algorithm: 'sha256', hash: createHash('sha256').update(compiled).digest() } : undefined;
  const pdb: any = { embeddedSource: () => undefined };
  return new SourceFinder(folders.map((folder) => join(root, folder))).find(pdb, { token: 0, path, checksum });
}

describe('at the path that a PDB records', () => {
  it('takes the file that was compiled, whatever its line endings', () => {
    expect(find(write('same.cs', TEXT))).toMatchObject({ checksum: 'same', lines: ['first', 'second'] });
    expect(find(write('unix.cs', 'first\nsecond\n'))).toMatchObject({ origin: 'recorded', checksum: 'lineEndings' });
  });

  it('takes no other file, and none without a checksum', () => {
    const file = write('private.txt', 'not source');
    expect(find(file)).toBeUndefined();
    expect(find(file, [], null)).toBeUndefined();
  });

  it.skipIf(process.platform === 'win32')('reads no folder, pipe, share or huge file', () => {
    const pipe = join(root, 'pipe.cs');
    expect(spawnSync('mkfifo', [pipe]).status).toBe(0);
    const huge = write('huge.cs', '');
    truncateSync(huge, LIMITS.sourceBytes + 1);
    expect(find(root)).toBeUndefined();
    expect(find(pipe)).toBeUndefined();
    expect(find(huge, [], Buffer.alloc(LIMITS.sourceBytes + 1))).toBeUndefined();
    // Here two slashes lead to the same file, and on Windows to a server.
    expect(find(`/${write('shared.cs', TEXT)}`)).toBeUndefined();
  });
});

describe('under the source path', () => {
  it('prefers the checksum, and then the longest end of the recorded path', () => {
    const [nearest] = [write('a/App/Main.cs', 'edited'), write('a/Main.cs', 'another')];
    expect(find('C:\\build\\App\\Main.cs', ['a'])).toMatchObject({ path: nearest, checksum: 'different' });
    const moved = write('a/moved/deep/Main.cs', TEXT);
    expect(find('C:\\build\\App\\Main.cs', ['a'])).toMatchObject({ path: moved, checksum: 'same' });
  });

  it('does not leave the folder', () => {
    write('b/inside/Other.cs', TEXT);
    write('b/outside.txt', 'not source');
    expect(find('/build/../outside.txt', ['b/inside'])).toBeUndefined();
  });

  it('decodes UTF-16', () => {
    const bytes = Buffer.from('\ufeffgrüß\r\n', 'utf16le');
    write('c/Wide.cs', bytes);
    expect(find('/build/Wide.cs', ['c'], bytes)?.lines).toEqual(['grüß']);
  });
});
