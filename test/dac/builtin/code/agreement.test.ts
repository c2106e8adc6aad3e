import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import type { BuiltinRuntime } from '../../../../src/dac/builtin/builtin-runtime.js';
import {
  CODE_AGREEMENTS,
  type Engines,
  expectSoundBodies,
  manyMethods,
  takeCensus,
} from '../../../support/code-agreement.js';
import { hasDotnet } from '../../../support/dotnet.js';
import { freshFixture } from '../../../support/fixtures.js';
import { openProcess } from '../../../support/open-process.js';

describe.skipIf(!hasDotnet).each([
  { fixture: 'code', perKind: 24 },
  { fixture: 'outside', perKind: 8 },
])('the builtin engine and the DAC on $fixture', { timeout: 180_000 }, ({ fixture, perKind }) => {
  let opened: Awaited<ReturnType<typeof openProcess>>[];
  let engines: Engines;

  beforeAll(async () => {
    const { path, binaries, facts } = freshFixture(fixture);
    opened = [await openProcess(path, 'builtin', [binaries]), await openProcess(path, 'dac', [binaries])];
    const builtin = opened[0].clr.access as BuiltinRuntime;
    const announced = (facts.compiled ?? []).map((body: any) => Number(body.methodDesc));
    engines = { builtin, dac: opened[1].clr.access, census: takeCensus(builtin, announced), perKind };
  }, 300_000);

  afterAll(() => Promise.all(opened.map(({ session }) => session.close())));

  for (const [name, check] of Object.entries(CODE_AGREEMENTS)) it(`read ${name}`, () => check(engines));

  it('name thousands of methods', () => {
    const methods = manyMethods(engines);
    expect(methods.length).toBeGreaterThan(3000);
    expect(methods.filter((method) => !engines.builtin.code.methodName(method))).toEqual([]);
  });

  it('take no type, and no address beside a MethodDesc, for one', () => {
    const { builtin, census } = engines;
    const known = new Set(census.methods);
    const beside = manyMethods(engines)
      .map((method) => method + 8)
      .filter((address) => !known.has(address));
    expect([...beside, ...census.types].filter((address) => builtin.code.method(address))).toEqual([]);
  });

  it('decode the debug info of every body to its last byte', () => {
    expectSoundBodies(engines.builtin, engines.census);
  });
});
