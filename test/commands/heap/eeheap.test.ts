import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { committedFixture, freshFixture } from '../../support/fixtures.js';
import { wordLines } from '../../support/lines.js';
import { runSos, sosText } from '../../support/run-sos.js';

const { path, facts, answer, commands } = committedFixture('objects');

describe('eeheap -gc', () => {
  it('prints what dotnet-dump prints', async () => {
    expect(wordLines(await sosText(path, 'eeheap -gc'))).toEqual(wordLines(answer('eeheap -gc')));
  });

  it.skipIf(!hasDotnet).each(['objects-server', 'objects-segments'])(
    'gives the segments and totals of dotnet-dump on %s',
    async (name) => {
      const fixture = freshFixture(name);
      const figures = (text: string) =>
        wordLines(text).filter((line) => /^([0-9a-f]{12} |GC |Heap |Number|DATAS|generation)/.test(line));
      for (const engine of ['builtin', 'dac']) {
        expect(figures(await sosText(fixture.path, 'eeheap -gc', '--engine', engine))).toEqual(
          figures(fixture.answer('eeheap -gc')),
        );
      }
    },
  );
});

describe('gcwhere', () => {
  it('prints what dotnet-dump prints, in every generation', async () => {
    const recorded = commands.filter((command) => command.startsWith('gcwhere'));
    expect(wordLines(await sosText(path, recorded.join(' !')))).toEqual(
      recorded.flatMap((command) => wordLines(answer(command))),
    );
  });

  it('says what lies at an address outside the heap', async () => {
    const { status, stderr } = await runSos([path, 'gcwhere', facts.types.string.methodTable]);
    expect(stderr).toContain('is not in the managed heap: it is the method table of System.String');
    expect(status).toBe(1);
  });
});
