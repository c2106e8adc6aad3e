import { describe, expect, it, onTestFinished } from 'vitest';
import { rootsOf } from '../../../src/heap/roots/roots.js';
import { committedFixture } from '../../support/fixtures.js';
import { openProcess } from '../../support/open-process.js';
import { patchedDump } from '../../support/patched-dump.js';

const { path, facts } = committedFixture('roots');

async function open(dump: string) {
  const opened = await openProcess(dump, 'builtin');
  onTestFinished(() => opened.session.close());
  const rootOf = (name: string): any =>
    rootsOf(opened.clr).find(({ object }) => object === Number(facts.objects[name].address));
  return { ...opened, builtin: opened.clr.access as any, rootOf };
}

describe('roots that cannot be read', () => {
  it('keep the handles before a circle of segments, and say so', async () => {
    const { builtin } = await open(path);
    const handle = Number(facts.handles.Strong);
    const segment = handle - (handle % 0x10000);
    const link = segment + builtin.structs.offset('TableSegment.NextSegment');
    const { rootOf, messages } = await open(await patchedDump(path, [[link, segment]]));
    expect(rootOf('strongHandle')).toBeDefined();
    expect(messages).toEqual([expect.stringContaining('some handles are missing')]);
  });

  it("name the thread whose method has damaged GC info, and keep the others' roots", async () => {
    const whole = await open(path);
    const { gcInfo } = whole.builtin.code.map.blockAt(whole.rootOf('register').ip);
    const { rootOf, messages } = await open(await patchedDump(path, [[gcInfo, new Uint8Array(16).fill(0xff)]]));
    expect(rootOf('register')).toBeUndefined();
    expect(rootOf('stackSlot')).toBeDefined();
    expect(messages).toContainEqual(
      expect.stringContaining(`thread 0x${facts.threads.register.osId.toString(16)} are missing`),
    );
  });
});

describe('a thread that was stopped where no collection can happen', () => {
  it('keeps what its registers may point at', async () => {
    const whole = await open(path);
    const { start } = whole.builtin.code.map.blockAt(whole.rootOf('runningLoop').ip);
    const { clr, rootOf, messages } = await open(path);
    // At the first instruction of its prolog.
    Object.assign(
      clr.dump.threads.find(({ osId }) => osId === facts.threads.runningLoop.osId)!,
      { instructionPointer: start },
    );
    expect(rootOf('runningLoop')).toMatchObject({ slot: 0, isGuess: true, isInterior: true });
    expect(messages).toEqual([]);
  });
});
