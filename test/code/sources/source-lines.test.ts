import { describe, expect, it } from 'vitest';
import { sourceLineOf } from '../../../src/code/sources/source-lines.js';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { openProcess } from '../../support/open-process.js';

async function placesOfFrames(engine: 'builtin' | 'dac', binaries: string[]) {
  const { path, facts } = freshFixture('code');
  const { session, clr } = await openProcess(path, engine, binaries);
  const places = facts.frames.map(({ method, nativeOffset }: any) => {
    // The runtime's traces hold the last byte of each call.
    const returnAddress = clr.access.code.method(Number(method))!.nativeCode + nativeOffset + 1;
    const source = sourceLineOf(clr, returnAddress, false);
    return source && `${source.file}:${source.line}`;
  });
  await session.close();
  return places;
}

describe.skipIf(!hasDotnet)('source lines', { timeout: 300_000 }, () => {
  it.each(['builtin', 'dac'] as const)(
    'are those that the program reports, from embedded and separate PDBs, on the %s engine',
    async (engine) => {
      const { binaries, facts } = freshFixture('code');
      expect(facts.frames).toHaveLength(3);
      expect(await placesOfFrames(engine, [binaries])).toEqual(facts.frames.map(({ place }: any) => place));
    },
  );

  it('are absent where the PDB is', async () => {
    expect((await placesOfFrames('builtin', [])).slice(1)).toEqual([undefined, undefined]);
  });
});
