import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { sosText } from '../../support/run-sos.js';

describe.skipIf(!hasDotnet)('d and dc', () => {
  it('print what dotnet-dump prints', async () => {
    const { path, facts, ask } = freshFixture('operators');
    const at = facts.characters;
    // dotnet-dump keeps the flags of one command for the next, so their order matters.
    const commands = [`d ${at} -c 9`, `d ${at} -l 8 -w 2 -c 4`, `d ${at} -l 1 -w 8 -c 12 -a`, `dc ${at} -c 12`];
    const expected = ask([commands.join('; ')])[0];
    expect(expected).toContain('Lovelace');
    expect((await sosText(path, commands.join('; '))).trim()).toBe(expected.replace(/ +$/gm, '').trim());
  });
});
