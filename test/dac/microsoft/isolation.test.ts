import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { buildSync } from 'esbuild';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { CommandError, DataError, MissingMemoryError, OpenError, UsageError } from '../../../src/common/errors.js';
import { openDacEngine } from '../../../src/dac/microsoft/dac-engine.js';
import { packError, unpackError } from '../../../src/dac/microsoft/isolation/packed-error.js';
import { committedDac, damagedForDac, openTarget } from '../../support/dac.js';
import { committedFixture } from '../../support/fixtures.js';

/** The state letter and parent of a process; undefined once it has ended. */
function statusOf(pid: number) {
  try {
    const [state, parent] = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
    return state === 'Z' ? undefined : { state, parent: Number(parent) };
  } catch {
    return undefined;
  }
}

const childrenOf = (pid: number) =>
  readdirSync('/proc')
    .map(Number)
    .filter((other) => other > 0 && statusOf(other)?.parent === pid)
    .filter((child) => readFileSync(`/proc/${child}/cmdline`, 'utf8').includes('dac-child'));

it.each([
  new CommandError('a'),
  new UsageError('b'),
  new OpenError('c'),
  new DataError('d'),
  new MissingMemoryError(0x1234),
  new Error('e'),
])('$name keeps its kind between processes', (error) => {
  expect(unpackError(structuredClone(packError(error)))).toStrictEqual(error);
});

describe.skipIf(!committedDac)('the real DAC on a damaged dump', () => {
  let damaged: Awaited<ReturnType<typeof damagedForDac>>;
  beforeAll(async () => void (damaged = await damagedForDac({ crash: true, hang: true })));
  afterAll(() => damaged.remove());

  async function open(timeoutMs?: number) {
    const target = await openTarget(damaged.path);
    const dac = openDacEngine(target, { timeoutMs, binaryDirectories: [] });
    onTestFinished(() => {
      dac.close();
      target.close();
    });
    return dac;
  }
  const stringType = () => Number(committedFixture('objects').facts.types.string.methodTable);

  it('crashes, is reported, and answers the next call', async () => {
    const dac = await open();
    expect(() => dac.types.name(Number(damaged.cyclicArray.methodTable))).toThrow(
      new CommandError('the DAC crashed (SIGSEGV) in types.name / GetMethodTableName'),
    );
    expect(dac.types.name(stringType())).toBe('System.String');
  });

  it('hangs, is killed and reported, and answers the next call', async () => {
    const dac = await open(1500);
    expect(() => dac.modules.list()).toThrow(
      new CommandError('the DAC hung (no answer in 1.5 s) in modules.list / GetAssemblyList'),
    );
    expect(childrenOf(process.pid)).toEqual([]);
    expect(dac.types.name(stringType())).toBe('System.String');
  });

  it('is gone once the engine is closed', async () => {
    const dac = await open();
    expect(childrenOf(process.pid)).toHaveLength(1);
    dac.close();
    expect(childrenOf(process.pid)).toEqual([]);
    expect(() => dac.threads.list()).toThrow(/closed/);
  });

  describe('under a script that never closes it', () => {
    // Beside the bundle, as a user's copy of the engine would be.
    const script = resolve(`dist/unclosed-engine-${process.pid}.mjs`);
    beforeAll(() => {
      const entryPoints = [resolve(dirname(expect.getState().testPath!), 'unclosed-engine.ts')];
      buildSync({ entryPoints, outfile: script, bundle: true, format: 'esm', platform: 'node', packages: 'external' });
    });
    afterAll(() => rmSync(script));

    async function startScript(then: 'hang' | 'return') {
      const parent = spawn(process.execPath, [script, damaged.path, then], { stdio: ['pipe', 'pipe', 'inherit'] });
      onTestFinished(() => void parent.kill('SIGKILL'));
      await once(parent.stdout, 'data');
      const [child] = childrenOf(parent.pid!);
      expect(child).toBeGreaterThan(0);
      parent.stdin.end();
      return { parent, child };
    }

    it('does not keep Node alive', async () => {
      const { parent, child } = await startScript('return');
      expect(await once(parent, 'exit')).toEqual([0, null]);
      await vi.waitUntil(() => !statusOf(child), 10_000);
    });

    it('dies with a parent that is killed, even in a hung call', async () => {
      const { parent, child } = await startScript('hang');
      let timesRunning = 0;
      await vi.waitUntil(() => statusOf(child)?.state === 'R' && ++timesRunning > 5, 10_000);
      parent.kill('SIGKILL');
      await vi.waitUntil(() => !statusOf(child), 10_000);
    });
  });
});
