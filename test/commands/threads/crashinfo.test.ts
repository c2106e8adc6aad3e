import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { committedFixture, freshFixture } from '../../support/fixtures.js';
import { sosJson } from '../../support/run-sos.js';

describe('crashinfo', () => {
  it.skipIf(!hasDotnet).each([
    ['unhandled', 'UnhandledException', 'builtin'],
    ['unhandled', 'UnhandledException', 'dac'],
    ['failfast', 'EnvironmentFailFast', 'builtin'],
    ['segv', 'NativeCrash', 'builtin'],
  ])('names the ending %s as %s with the %s engine', async (mode, reason, engine) => {
    const { path, binaries } = freshFixture(`exceptions-${mode}`);
    const crash = await sosJson(path, 'crashinfo', '--binaries', binaries, '--engine', engine);
    expect(crash).toMatchObject({ reason, message: expect.stringMatching(mode === 'segv' ? /SIGSEGV/ : /\w/) });
    expect(crash.exceptions.length > 0).toBe(mode !== 'segv');
  });

  it('has no reason for a process that was running', async () => {
    expect(await sosJson(committedFixture('objects').path, 'crashinfo')).toMatchObject({ reason: null });
  });
});
