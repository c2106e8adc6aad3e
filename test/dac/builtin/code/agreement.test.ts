import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import type { DataAccess } from '../../../../src/dac/access/data-access.js';
import type { BuiltinRuntime } from '../../../../src/dac/builtin/builtin-runtime.js';
import { hashTableValues } from '../../../../src/dac/builtin/types/constructed-types.js';
import { SpecialIlOffset } from '../../../../src/dac/il-offsets.js';
import { hasDotnet } from '../../../support/dotnet.js';
import { freshFixture } from '../../../support/fixtures.js';
import { openProcess } from '../../../support/open-process.js';

const PLACES_PER_BODY = 6;
const HASH_ENTRY_FLAGS = 3;

describe.skipIf(!hasDotnet).each([
  { fixture: 'code', step: 1 },
  { fixture: 'outside', step: 9 },
])('the builtin engine and the DAC on $fixture', { timeout: 180_000 }, ({ fixture, step }) => {
  let opened: Awaited<ReturnType<typeof openProcess>>[];
  let builtin: BuiltinRuntime;
  let dac: DataAccess;
  let types: number[];
  let methods: number[];
  let bodies: { start: number; size: number; kind: string; methodDesc: number }[];

  const sampled = <T>(all: T[]) => all.filter((_, index) => index % step === 0);

  /** The first few inputs for which the engines answer differently. */
  function disagreements(inputs: number[], ask: (engine: DataAccess, input: number) => unknown) {
    const found = [];
    for (const input of inputs) {
      const [ours, theirs] = [builtin, dac].map((engine) => ask(engine, input));
      if (JSON.stringify(ours) !== JSON.stringify(theirs)) found.push({ input: input.toString(16), ours, theirs });
      if (found.length === 5) break;
    }
    return found;
  }

  beforeAll(async () => {
    const { path, binaries, facts } = freshFixture(fixture);
    opened = [await openProcess(path, 'builtin', [binaries]), await openProcess(path, 'dac', [binaries])];
    builtin = opened[0].clr.access as BuiltinRuntime;
    dac = opened[1].clr.access;

    const { code, modules, structs } = builtin;
    const defined = modules
      .list()
      .flatMap(({ address }) => modules.loadedTypes(address).map((type) => type.methodTable));
    types = [...defined, ...builtin.types.resolver.constructed.all()];
    const instantiations = modules.list().flatMap(({ address }) => {
      const table = structs.pointer(address, 'Module.InstMethodHashTable');
      return [...hashTableValues(structs, 'InstMethodHashTable', table)].map(
        (entry) => entry - (entry & HASH_ENTRY_FLAGS),
      );
    });
    const compiled = (facts.compiled ?? []).map((body: any) => Number(body.methodDesc));
    const introduced = types.flatMap((type) => [...code.descs.introducedBy(type)]);
    methods = sampled([...new Set<number>([...introduced, ...instantiations, ...compiled])]);
    bodies = methods.flatMap((method) => code.versions(method).flatMap((version) => code.codeAt(version.code) ?? []));
  }, 300_000);

  afterAll(() => Promise.all(opened.map(({ session }) => session.close())));

  it('read the same record and name of every method', () => {
    expect(methods.length).toBeGreaterThan(5000);
    expect(disagreements(methods, ({ code }, method) => [code.method(method), code.methodName(method)])).toEqual([]);
    expect(methods.filter((method) => !builtin.code.methodName(method))).toEqual([]);
  });

  it('take no address beside a MethodDesc for one', () => {
    const known = new Set(methods);
    const beside = step === 1 ? methods.map((method) => method + 8).filter((address) => !known.has(address)) : types;
    expect(beside.filter((address) => builtin.code.method(address))).toEqual([]);
  });

  it('give each compiled method the same versions and tiers', () => {
    const compiled = methods.filter((method) => builtin.code.method(method)!.nativeCode !== 0);
    expect(disagreements(compiled, ({ code }, method) => code.versions(method))).toEqual([]);
  });

  it('find the same code at the start, the end and the edges of every body', () => {
    expect(new Set(bodies.map(({ kind }) => kind))).toEqual(new Set(['jit', 'readyToRun']));
    const addresses = bodies.flatMap(({ start, size }) => [start - 1, start, start + size - 1, start + size]);
    expect(disagreements(addresses, ({ code }, address) => code.codeAt(address))).toEqual([]);
  });

  it('map code to the same IL offsets', () => {
    const { map, debugInfo } = builtin.code;
    // For an epilog the DAC consults the map of another of the method's bodies.
    const isInEpilog = (address: number) => {
      const block = map.blockAt(address)!;
      const entry = debugInfo.boundsOf(block).findLast(({ nativeOffset }) => nativeOffset <= block.offset);
      return entry?.ilOffset === SpecialIlOffset.epilog;
    };
    const addresses = bodies
      .flatMap(({ start, size }) =>
        Array.from({ length: PLACES_PER_BODY }, (_, place) => start + Math.floor((size * place) / PLACES_PER_BODY)),
      )
      .filter((address) => !isInEpilog(address));
    expect(addresses.filter((address) => builtin.code.ilOffset(address)).length).toBeGreaterThan(bodies.length);
    expect(disagreements(addresses, ({ code }, address) => code.ilOffset(address))).toEqual([]);
  });

  it('decode the variables of every body to its last byte', () => {
    const { code } = builtin;
    const counts = bodies.map(({ start }) => code.variablesOf(code.map.blockAt(start)!).length);
    expect(counts.filter((count) => count > 0).length).toBeGreaterThan(bodies.length / 2);
  });

  it('read the same exception clauses', () => {
    const guarded = bodies.filter(({ start }) => builtin.code.clausesAt(start).length > 0);
    expect(new Set(guarded.map(({ kind }) => kind))).toEqual(new Set(['jit', 'readyToRun']));
    // The DAC does not tell what a dynamic method catches.
    const starts = bodies
      .filter(({ methodDesc }) => !builtin.code.method(methodDesc)!.isDynamic)
      .map(({ start }) => start);
    expect(disagreements(starts, ({ code }, start) => code.clausesAt(start))).toEqual([]);
  });

  it('list the same slots of every type', () => {
    expect(disagreements(sampled(types), ({ code }, type) => code.slots(type))).toEqual([]);
  });

  it('see the same domain, and the same tables and types in every module', () => {
    expect(builtin.modules.domain()).toEqual(dac.modules.domain());
    const addresses = builtin.modules.list().map(({ address }) => address);
    const tables = ({ modules }: DataAccess, module: number) => [
      modules.loaderTables(module),
      modules.loadedTypes(module),
      modules.referencedTypes(module),
    ];
    expect(disagreements(addresses, tables)).toEqual([]);
  });
});
