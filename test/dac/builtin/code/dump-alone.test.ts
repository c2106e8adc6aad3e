import { describe, expect, it } from 'vitest';
import { openBuiltinEngine } from '../../../../src/dac/builtin/builtin-engine.js';
import { Memory } from '../../../../src/minidump/memory.js';
import { openTarget } from '../../../support/dac.js';
import { hasDotnet } from '../../../support/dotnet.js';
import { freshFixture } from '../../../support/fixtures.js';

describe.skipIf(!hasDotnet)('a heap dump without any file of the runtime or the app', () => {
  it('names every body that the JIT made, and the ReadyToRun frames that dotnet-dump shows', async () => {
    const { path, facts, answer } = freshFixture('code');
    const target = await openTarget(path);
    const { code } = openBuiltinEngine({ ...target, memory: new Memory(target.dump.memory, target.dump.pointerSize) });

    expect(facts.compiled.map(({ start }: any) => code.codeAt(Number(start)))).toEqual(
      facts.compiled.map(({ methodDesc, start, size }: any) => ({
        methodDesc: Number(methodDesc),
        start: Number(start),
        size,
        kind: 'jit',
      })),
    );

    const frames = [...answer('clrstack -all -n').matchAll(/^[0-9A-F]{16} ([0-9A-F]{16}) (System\..*?)\s*$/gm)];
    const bodies = frames.map(([, ip]) => code.codeAt(parseInt(ip, 16)));
    expect(bodies.map((body) => body?.kind)).toContain('readyToRun');
    expect(bodies.map((body) => body && code.methodName(body.methodDesc))).toEqual(frames.map(([, , name]) => name));
    target.close();
  }, 300_000);
});
