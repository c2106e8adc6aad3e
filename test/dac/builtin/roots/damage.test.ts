import { describe, expect, it, onTestFinished } from 'vitest';
import { rootsOf } from '../../../../src/heap/roots/roots.js';
import { committedFixture } from '../../../support/fixtures.js';
import { openProcess } from '../../../support/open-process.js';
import { patchedDump } from '../../../support/patched-dump.js';
import { runSos } from '../../../support/run-sos.js';
import { hasCommittedRuntime } from '../../../support/dac.js';

const { path, facts } = committedFixture('roots');

async function open(dump: string) {
  const opened = await openProcess(dump, 'builtin');
  onTestFinished(() => opened.session.close());
  const rootOf = (name: string): any =>
    rootsOf(opened.clr).find(({ object }) => object === Number(facts.objects[name].address));
  return { ...opened, builtin: opened.clr.access as any, rootOf };
}

describe('roots that cannot be read', () => {
  it.skipIf(!hasCommittedRuntime)('keep the handles before a circle of segments, and say so', async () => {
    const { builtin } = await open(path);
    const handle = Number(facts.handles.Strong);
    const segment = handle - (handle % 0x10000);
    const link = segment + builtin.structs.offset('TableSegment.NextSegment');
    const { rootOf, messages } = await open(await patchedDump(path, [[link, segment]]));
    expect(rootOf('strongHandle')).toBeDefined();
    expect(messages).toEqual([expect.stringContaining('some handles are missing')]);
  });

  it("name the thread whose method has damaged GC info, guess at that frame, and keep the others' roots", async () => {
    const whole = await open(path);
    const { gcInfo } = whole.builtin.code.map.blockAt(whole.rootOf('register').ip);
    const { rootOf, messages } = await open(await patchedDump(path, [[gcInfo, new Uint8Array(16).fill(0xff)]]));
    expect(rootOf('register')).toMatchObject({ isGuess: true });
    expect(rootOf('stackSlot').isGuess).toBeUndefined();
    expect(messages).toContainEqual(
      expect.stringContaining(`thread 0x${facts.threads.register.osId.toString(16)} are missing`),
    );
  });
});

describe('gcroot', () => {
  it('says that a guess is one', async () => {
    const whole = await open(path);
    const { gcInfo } = whole.builtin.code.map.blockAt(whole.rootOf('register').ip);
    const command = [
      await patchedDump(path, [[gcInfo, new Uint8Array(16).fill(0xff)]]),
      'gcroot',
      facts.objects.register.address,
    ];
    expect(await runSos(command)).toMatchObject({ status: 4, stdout: expect.stringContaining('(a guess') });
    expect(JSON.parse((await runSos([...command, '--json'])).stdout).paths[0].root.isGuess).toBe(true);
  });

  it('labels the owner of running code, which is in no slot', async () => {
    const command = [path, 'gcroot', facts.objects.collectibleMethod.address];
    expect((await runSos(command)).stdout).toMatch(/Plug\.Run.*\n +\(owner of the running code\)\n/);
    expect(JSON.parse((await runSos([...command, '--json'])).stdout).paths[0].root).toMatchObject({
      isCodeOwner: true,
      isGuess: false,
    });
  });
});

describe('a thread that was stopped where no collection can happen', () => {
  it.skipIf(!hasCommittedRuntime)('keeps what its registers may point at', async () => {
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
