import { describe, expect, it } from 'vitest';
import { parseClrstack } from '../../support/clrstack.js';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { openProcess } from '../../support/open-process.js';

async function expectFramesOfDotnetDump(fixture, engine) {
  const expected = parseClrstack(fixture.answer('clrstack -all'));
  const { session, clr } = await openProcess(fixture.path, engine);
  try {
    const { stacks, threads, code } = clr.access;
    const live = threads.list().filter(({ osId }) => osId !== 0);
    expect(live.map(({ osId }) => osId)).toEqual([...expected.keys()]);
    for (const [osId, printed] of expected) {
      const { frames, problem } = stacks.trace(osId);
      const actual = frames.map(({ sp, ip, runtimeFrame, methodDesc }) => ({
        sp,
        ip,
        runtimeFrame,
        method: methodDesc === 0 ? '' : code.methodName(methodDesc),
        registers: {},
      }));
      expect({ osId, problem, frames: actual }).toEqual({ osId, frames: printed });
    }
  } finally {
    await session.close();
  }
}

describe.skipIf(!hasDotnet).each(['builtin', 'dac'])('the %s engine', (engine) => {
  it.each(['stacks', 'stacks-crash', 'stacks-suspended', 'outside'])(
    'walks every thread of %s as dotnet-dump does',
    (name) => expectFramesOfDotnetDump(freshFixture(name), engine),
  );
});
