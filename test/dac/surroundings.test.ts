import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../support/dotnet.js';
import { freshFixture } from '../support/fixtures.js';
import { sosJson, sosText } from '../support/run-sos.js';

const listed = async (...words: Parameters<typeof sosText>) =>
  (await sosText(...words)).match(/\w+/g)?.map((it) => parseInt(it, 16)) ?? [];

describe.skipIf(!hasDotnet).each(['builtin', 'dac'])('with the %s engine', (engine) => {
  function open(name: string) {
    const { path, binaries, facts } = freshFixture(name);
    const options = ['--engine', engine, '--binaries', binaries];
    return {
      facts,
      json: (command: string) => sosJson(path, command, ...options),
      held: (flag: string) => listed(path, `dumpheap -type Held -short ${flag}`, ...options),
    };
  }

  it('the runtime that started is read, past one that is loaded and one that is mapped', async () => {
    const { facts, json } = open('surroundings-second-runtime');
    const { modules } = await json('modules');
    expect(modules.filter(({ path }: any) => path.endsWith('/libcoreclr.so'))).toHaveLength(3);
    expect((await json('sosstatus')).runtime).toMatchObject({
      version: facts.runtime.version,
      path: `${facts.runtimeFolder}libcoreclr.so`,
    });
  });

  it('the handles of a later GC keep statics alive', async () => {
    const { facts, json, held } = open('surroundings-later-gc');
    expect((await json('modules')).modules.map(({ path }: any) => path).join()).toContain('libclrgc-later.so');
    expect(JSON.stringify(await json('eeversion'))).not.toMatch(/"dynamicAdaptationMode":\d/);
    expect(await held('-live')).toContain(Number(facts.inStatic));
    expect(await held('-dead')).toEqual([Number(facts.inNumber)]);
  });

  it('a number on a stack is a root for a conservative GC', async () => {
    const { facts, held } = open('surroundings-conservative');
    expect(facts.inNumberSurvived).toBe(true);
    expect(await held('-live')).toContain(Number(facts.inNumber));
  });
});
