import { describe, expect, it } from 'vitest';
import { Session } from '../../../src/session/session.js';
import { AnswerReporter } from '../../../src/common/reporter.js';
import { triage } from '../../../src/triage/triage.js';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { runSos } from '../../support/run-sos.js';
import { cutCopy } from '../../support/patched-dump.js';

describe.skipIf(!hasDotnet)('a crash whose managed cause cannot be read', () => {
  it.each([0.99, 0.5, 0.05])('is called unknown in a dump that is cut to %f of its size', async (share) => {
    const { status, stdout } = await runSos([
      'triage',
      cutCopy(freshFixture('exceptions-oom').path, (size) => size * share),
    ]);
    expect(stdout).toMatch(/^ERROR: (Crash of unknown cause: SIGABRT|Out of memory)/m);
    expect(stdout).not.toContain('outside managed code');
    expect(status).toBe(4);
  });

  it('is called unknown where the stack of a call of FailFast is lost', async () => {
    const { path } = freshFixture('exceptions-failfast');
    const session = await Session.open(path, { engine: 'auto', binaries: [] }, new AnswerReporter());
    (await session.openRuntime()).access.stacks.trace = () => ({ frames: [], problem: 'it is lost' });
    const { findings, unchecked } = await triage(session);
    await session.close();
    expect(findings.map(({ kind }) => kind)).toEqual(['unknown-crash']);
    expect(unchecked[0]).toMatch(/^Not checked for crashes: .*it is lost/);
  });
});
