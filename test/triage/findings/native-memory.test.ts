import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { runSos } from '../../support/run-sos.js';
import { triageDump, triageFixture } from '../../support/triage.js';

describe.skipIf(!hasDotnet)('native memory', () => {
  it('is a finding with the size that dominates, and the field and static that hold the blocks', async () => {
    const { findings, facts, signature, warnings } = await triageFixture('native-leak');
    expect(findings).toMatchObject([
      {
        kind: 'native-memory',
        allocator: 'glibc',
        blocks: {
          size: facts.frames.first.size,
          count: expect.closeTo(facts.frames.count, -1),
          unreferencedCount: 0,
          field: 'Native.Frame.Pixels',
          holder: 'Native.Program.Frames',
        },
      },
    ]);
    expect(findings[0].mallocSize).toBeGreaterThan(facts.mallinfo.hblkhd);
    expect([signature, warnings]).toEqual(['native-memory in Native.Program.Frames', []]);
  });

  it('names the holder of blocks that only other blocks point to', async () => {
    const { findings } = await triageFixture('native-streams');
    const blocks = { field: expect.stringContaining('ZLibStreamHandle'), holder: 'Native.Program.Streams' };
    expect(findings).toMatchObject([{ kind: 'native-memory', blocks }]);
  });

  it('says how much is lost when no size dominates', async () => {
    const { findings, facts } = await triageFixture('native-varied');
    expect(findings).toMatchObject([{ kind: 'native-memory', blocks: null }]);
    expect(findings[0].unreferencedSize / facts.lostBytes).toBeCloseTo(1, 1);
  });

  it('puts no content of a block into a report', async () => {
    const { stdout } = await runSos(['triage', freshFixture('native-leak').path, '--json']);
    expect(stdout).toContain('native-memory');
    expect(stdout).not.toContain('hush');
  });

  it('is a finding when the allocator is not read', async () => {
    const { path, facts } = freshFixture('native-freed');
    const { findings } = await triageDump(path, [], (dump) => {
      const libc = dump.modules.find((module) => module.path.endsWith('/libc.so.6'));
      libc.path = '/lib/ld-musl-x86_64.so.1';
    });
    expect(findings).toMatchObject([{ kind: 'native-memory', allocator: 'musl', mallocSize: null, blocks: null }]);
    expect(findings[0].nativeSize / (facts.mallinfo.fordblks + facts.mallinfo.uordblks)).toBeCloseTo(1, 1);
  });

  it('that malloc holds free is a finding with the arenas and the settings', async () => {
    const { findings, facts } = await triageFixture('native-freed');
    expect(findings).toMatchObject([{ kind: 'malloc-free', settings: expect.arrayContaining(['MALLOC_ARENA_MAX=2']) }]);
    expect(findings[0].freeSize / facts.mallinfo.fordblks).toBeCloseTo(1, 2);
    expect(findings[0].arenaCount).toBeGreaterThan(4);
  });
});
