import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { sosJson, sosText } from '../../support/run-sos.js';

/** Before .NET 10, dotnet-dump puts them on the next line. */
const SLOTS_OF_OLD_SAFE_POINT = /(is a safepoint:) *\n[0-9a-f]{8}(?= \+)/g;

/** The slots of a line come in no particular order. */
const linesOf = (text: string) =>
  text
    .split('\n')
    .map((line) => line.trim().split(/\s+/).sort().join(' '))
    .filter(Boolean);

describe.skipIf(!hasDotnet)('gcinfo', () => {
  it.each([
    ['values', 'builtin'],
    ['values', 'dac'],
    ['values@8.0', 'builtin'],
  ])('prints what dotnet-dump prints for each method on the stacks of %s, with the %s engine', async (name, engine) => {
    const { path, binaries, ask } = freshFixture(name);
    const { threads } = await sosJson(path, 'clrstack -all', '--binaries', binaries);
    const frames = threads.flatMap(({ frames }) => frames).filter((frame) => frame.methodDesc && !frame.runtimeFrame);
    const commands = [
      ...new Map<string, string>(frames.map(({ methodDesc, ip }) => [methodDesc, `gcinfo ${ip}`])).values(),
    ];
    const expected = ask(commands).join('\n').replace(SLOTS_OF_OLD_SAFE_POINT, '$1');
    expect(expected).toMatch(/ interruptible/);
    expect(expected).toMatch(/ is a safepoint/);
    const ours = await sosText(path, commands.join('; '), '--binaries', binaries, '--engine', engine);
    expect(linesOf(ours)).toEqual(linesOf(expected));
  });
});
