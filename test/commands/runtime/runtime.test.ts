import { describe, expect, it } from 'vitest';
import { committedFixture } from '../../support/fixtures.js';
import { wordLines } from '../../support/lines.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';
import { hasShared, sharedPath } from '../../support/shared.js';

const { path, facts, answer } = committedFixture('objects');

describe('eeversion', () => {
  it('gives the version and GC mode of dotnet-dump, from a dump that lacks the version string', async () => {
    expect(wordLines(await sosText(path, 'eeversion')).slice(0, 3)).toEqual(wordLines(answer('eeversion')).slice(0, 3));
    expect((await sosJson(path, 'eeversion')).version).toBe(facts.runtime.version);
  });
});

describe('threads', () => {
  it('lists the threads of dotnet-dump', async () => {
    expect(wordLines(await sosText(path, 'threads'))).toEqual(wordLines(answer('threads')));
  });

  it('makes a thread current for the commands that follow', async () => {
    const { osId } = facts.threads[0];
    expect(await sosText(path, `setthread -t ${osId} !threads`)).toMatch(
      new RegExp(`^\\*\\d+ \\w+ \\(${osId}\\)`, 'm'),
    );
    expect((await runSos([path, 'setthread 99'])).status).toBe(1);
  });
});

describe('modules', () => {
  it('lists every module that dotnet-dump lists', async () => {
    const loads = (text: string) =>
      wordLines(text).flatMap((line) => /^([0-9a-f]{16}) \w+ (.*)/.exec(line)?.slice(1).join(' ') ?? []);
    expect(loads(await sosText(path, 'modules'))).toEqual(expect.arrayContaining(loads(answer('modules'))));
  });
});

describe('clrmodules', () => {
  it('gives the base, size and path of dotnet-dump, and also names modules without a file', async () => {
    const ours = wordLines(await sosText(path, 'clrmodules'));
    expect(ours).toEqual(wordLines(answer('clrmodules')).map((line) => expect.stringContaining(line)));
  });
});

describe.skipIf(!hasShared)('on a dump without .NET', () => {
  const native = () => sharedPath('dumps/public/rust-minidump/test.dmp');

  it('lists threads and modules', async () => {
    expect((await sosJson(native(), 'threads')).threads).toHaveLength(2);
    expect((await sosJson(native(), 'modules')).modules).toHaveLength(13);
  });

  it('says once that there is no runtime, with status 3', async () => {
    const { status, stdout, stderr } = await runSos([native(), '!dumpheap', '!clrmodules']);
    expect([status, stdout]).toEqual([3, '']);
    expect(stderr.match(/holds no \.NET runtime/g)).toHaveLength(1);
  });
});
