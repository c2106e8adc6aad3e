// Exceptions, locks and hangs, held against what the programs report of themselves.
import { expect, it } from 'vitest';
import { depthFirst, expectLocks, SAMPLES } from '../../support/thread-facts.js';
import { triageFixture } from '../../support/triage.js';
import { aotDump } from './dump.js';
import type { AotEntry } from './entries.js';

const namesIn = ({ threads }) => threads.map(({ name }) => name).sort();
const plain = ({ address, type, message, hresult, frames }) => [address, type, message, Number(hresult), frames.length];

export function threads(entry: AotEntry): void {
  const crash = () => aotDump(`exceptions-unhandled${entry.name}`);

  it('names an unhandled exception without symbols, and the checks that need them', async () => {
    const { status, stdout } = await crash().alone.run('triage');
    const [{ findings, unchecked, signature }] = JSON.parse(stdout).dumps;
    expect(findings).toMatchObject([{ kind: 'unhandled-exception', exception: { message: 'order 42 failed' } }]);
    expect(findings[0].threads[0].osId).toBe(crash().facts.threads.last);
    expect(signature).toContain('Exceptions.OrderException from System.FormatException at Exceptions.Program.Fail');
    expect([status, unchecked]).toEqual([4, [expect.stringMatching(/deadlocks.*awaits.*Aot\.dbg/)]]);
  });

  it('prints each exception as the program saw it, without symbols', async () => {
    const { facts, alone } = crash();
    const samples = SAMPLES.filter((name) => name !== 'cycle').map((name) => facts.exceptions[name]);
    const printed = await alone.ask(...samples.map(({ address }) => `pe -nested ${address}`));
    const own = ({ exceptions }) =>
      exceptions.slice(
        0,
        exceptions.findIndex(({ relation }) => relation === 'nested'),
      );
    // The runtime's own StackTrace has a frame for each mark between two throws.
    const withoutCount = (each) => plain(each).slice(0, -1);
    expect(printed.map((it) => own(it).map(withoutCount))).toEqual(
      samples.map((it) => depthFirst(it).map(withoutCount)),
    );
    expect(own(printed[0]).map(plain)).toEqual(depthFirst(samples[0]).map(plain));
    const [, { exceptions }] = await alone.ask(`setthread -t ${facts.threads.nested}`, 'pe -nested');
    expect(exceptions.map(({ address }) => address)).toEqual(
      ['newest', 'middle', 'outermost'].map((name) => facts.exceptions[name].address),
    );
  });

  it('lists each thread with its id and name, without symbols', async () => {
    const { facts, alone } = aotDump(`locks${entry.name}`);
    const { stdout } = await alone.run('clrthreads');
    const listed = JSON.parse(stdout).threads;
    for (const [name, { osId, managedId }] of Object.entries<any>(facts.threads).filter(([it]) => it !== 'leaver')) {
      const called = name === 'finalizer' || name === 'pool worker' ? { role: name } : { name };
      expect(listed.find((thread) => thread.osId === osId)).toMatchObject({ managedThreadId: managedId, ...called });
    }
  });

  it('names the owner and the waiters of each lock', async () => {
    const { facts, ask } = aotDump(`locks${entry.name}`);
    // The runtime forgets a thread that has ended.
    const locks = Object.values<any>(facts.locks).map((lock) =>
      lock.owner === 'leaver' ? { ...lock, owner: null } : lock,
    );
    expectLocks((await ask('syncblk'))[0], { locks });
  });

  it('finds the hangs that it finds on CoreCLR', async () => {
    const [ours, theirs] = [await triageFixture(`hangs${entry.name}`), await triageFixture('hangs')];
    const brief = ({ findings }) =>
      findings.map((it) => [it.kind, it.kind === 'deadlock' ? namesIn(it) : it.location?.line]);
    expect(brief(ours)).toEqual(brief(theirs));
    expect(ours.warnings).toEqual([]);
  });

  it('gives the counts of the pool, and the line of each await', async () => {
    const { facts, ask } = aotDump(`hangs${entry.name}`);
    const [queue, { timers }, chains] = await ask('threadpoolqueue', 'timerinfo', 'dumpasync');
    expect([queue.items.length, timers.length]).toEqual([facts.pool.queued, facts.pool.timers]);
    const frames = chains.stacks.flatMap(({ frames }) => frames);
    for (const method of ['Charge', 'Checkout', 'Part', 'Gather', 'Consume', 'Nap', 'Generic']) {
      const lines = frames.filter((frame) => JSON.stringify(frame).includes(`<${method}>d`)).map(({ line }) => line);
      expect([method, ...new Set(lines)]).toEqual([method, facts.lines[method]]);
    }
  });
}
