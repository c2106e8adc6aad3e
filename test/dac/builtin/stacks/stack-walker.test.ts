import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../../support/dotnet.js';
import { freshFixture } from '../../../support/fixtures.js';
import { withRegisters } from '../../../support/patched-registers.js';
import { runSos, sosJson, sosText } from '../../../support/run-sos.js';

const HIJACKED = 0x80;

/** Threads go in and out of these, and the runtime counts the record of a P/Invoke as its method. */
const isLasting = (method: string) => !['WithLargeFrame', 'AreEqual', 'qsort', 'access'].includes(method);

const ownMethods = ({ frames }) =>
  frames.flatMap(({ method, runtimeFrame }) => (!runtimeFrame && /^Busy\.[^.]+\.(.+?)\(/.exec(method)?.[1]) || []);

async function expectReportedStacks({ path, facts }, ...options: string[]) {
  const { threads } = await sosJson(path, 'clrstack -all -f -n', ...options);
  for (const [name, { osId, methods }] of Object.entries<any>(facts.threads)) {
    const thread = threads.find((each) => each.osId === osId);
    expect(ownMethods(thread).filter(isLasting), name).toEqual(methods.filter(isLasting));
    expect(thread.frames.at(-1).native.module, name).toBe('libc.so.6');
  }
}

describe.skipIf(!hasDotnet)('a thread in native code that the runtime has no record of', () => {
  describe.each(['@8.0', '@9.0', '', '@11.0'])('busy%s', (runtime) => {
    it('has the stack that the program reported', () => expectReportedStacks(freshFixture(`busy${runtime}`)));

    it('keeps the objects of its frames alive', async () => {
      const { path, facts } = freshFixture(`busy${runtime}`);
      const live = (await sosText(path, 'dumpheap -type Busy.Held -live -short')).trim().split('\n');
      const held = Object.values<any>(facts.threads).map((thread) => BigInt(thread.held));
      expect(live.map((address) => BigInt(`0x${address}`))).toEqual(expect.arrayContaining(held));
    });

    it('has its whole stack while a return address is replaced for a collection', async () => {
      const fixture = freshFixture(`busy-hijack${runtime}`);
      const { threads } = await sosJson(fixture.path, 'clrthreads');
      expect(threads.filter(({ state }) => Number(state) & HIJACKED)).not.toEqual([]);
      await expectReportedStacks(fixture);
    });
  });

  it('has the same stack with the dac engine', () => expectReportedStacks(freshFixture('busy'), '--engine', 'dac'));

  it('is said to be incomplete on a runtime that only the DAC reads', async () => {
    const { path, facts } = freshFixture('busy@7.0');
    const { status, stderr } = await runSos([path, 'clrstack -all']);
    expect(status).toBe(4);
    expect(stderr).toContain(`thread 0x${facts.threads.paused.osId.toString(16)} is incomplete`);
  });

  it('has the native frames before the managed ones', async () => {
    const { path, facts } = freshFixture('busy');
    const { threads } = await sosJson(path, 'clrstack -all -f -n');
    const [first, second] = threads.find(({ osId }) => osId === facts.threads.paused.osId).frames;
    expect([first.native.module, second.method]).toEqual(['libc.so.6', 'Busy.Program.Paused(Busy.Held)']);
  });

  it('is blamed for a crash there', async () => {
    const { path } = freshFixture('busy-crash');
    expect(ownMethods((await sosJson(path, 'clrstack')).threads[0])).toEqual(['Crash', 'Main']);
    expect((await runSos([path, 'triage'])).stdout).toContain('in libc.so.6, called by Busy.Program.Crash');
  });

  describe('in code without unwind data', () => {
    /** Moves the paused thread to an address outside every library, with `depth` bytes below its managed frame. */
    async function stoppedInStub(depth: number) {
      const { path, facts } = freshFixture('busy');
      const { osId, held, methods } = facts.threads.paused;
      const { threads } = await sosJson(path, 'clrstack -all -n');
      const [{ sp }] = threads.find((thread) => thread.osId === osId).frames;
      const moved = await withRegisters(path, { rip: Number(held), rsp: Number(sp) - depth }, osId);
      const run = await runSos([moved, 'clrstack -all -n', '--json']);
      return { ...run, osId, methods, thread: JSON.parse(run.stdout).threads.find((thread) => thread.osId === osId) };
    }

    it.each([0, 1, 2])('leaves a stub that has pushed %i words', async (pushes) => {
      const { status, thread, methods } = await stoppedInStub(8 + pushes * 8);
      expect([status, ownMethods(thread)]).toEqual([0, methods]);
    });

    it('is named, and makes the answer partial, where no return address is in reach', async () => {
      const { status, stderr, thread, osId } = await stoppedInStub(0x10000);
      expect(status).toBe(4);
      expect(thread.problem).toMatch(/managed frames were not found.*has no unwind data/);
      expect(stderr).toContain(`thread 0x${osId.toString(16)}`);
    });
  });
});
