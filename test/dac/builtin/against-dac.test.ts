import { describe, it, onTestFinished } from 'vitest';
import { expectSameRuntime, expectSameTypes } from '../../support/agreement.js';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { openProcess } from '../../support/open-process.js';

describe.skipIf(!hasDotnet)('the builtin engine against the DAC', () => {
  it('reads the same GC, threads, modules and types in a large program that is not ours', async () => {
    const { path } = freshFixture('outside');
    const [builtin, dac] = [await openProcess(path, 'builtin'), await openProcess(path, 'dac')];
    onTestFinished(async () => void (await Promise.all([builtin.session.close(), dac.session.close()])));
    expectSameRuntime(builtin.clr.access, dac.clr.access);
    expectSameTypes(builtin.clr, dac.clr.access);
  });
});
