// Holds the builtin engine's code facet against the DAC's, on a sample that has every kind of case.
import { expect } from 'vitest';
import { perOwner } from '../../src/common/memo.js';
import type { CodeRecord } from '../../src/dac/access/code.js';
import type { DataAccess } from '../../src/dac/access/data-access.js';
import type { BuiltinRuntime } from '../../src/dac/builtin/builtin-runtime.js';
import { hashTableValues } from '../../src/dac/builtin/types/constructed-types.js';
import { SpecialIlOffset } from '../../src/dac/shared/il-offsets.js';

const PLACES_PER_BODY = 4;
const HASH_ENTRY_FLAGS = 3;

/** At most `count` of each kind, evenly spread. */
export function sampleByKind<T>(all: readonly T[], count: number, kindOf: (item: T) => unknown): T[] {
  const groups = new Map<string, T[]>();
  for (const item of all) {
    const kind = JSON.stringify(kindOf(item));
    if (!groups.has(kind)) groups.set(kind, []);
    groups.get(kind)!.push(item);
  }
  return [...groups.values()].flatMap((group) =>
    group.filter((_, index) => index % Math.ceil(group.length / count) === 0),
  );
}

interface CodeCensus {
  types: number[];
  methods: number[];
  /** Those that have code. */
  compiled: number[];
  bodies: CodeRecord[];
}

/** Every loaded type, method and body. `extra` is for dynamic methods, which no table lists. */
export function takeCensus({ code, modules, structs, types: { resolver } }: BuiltinRuntime, extra: number[] = []) {
  const defined = modules.list().flatMap(({ address }) => modules.loadedTypes(address).map((type) => type.methodTable));
  const types = [...defined, ...resolver.constructed.all()];
  const instantiations = modules.list().flatMap(({ address }) => {
    const table = structs.pointer(address, 'Module.InstMethodHashTable');
    return Array.from(hashTableValues(structs, 'InstMethodHashTable', table), (it) => it - (it & HASH_ENTRY_FLAGS));
  });
  const methods = [
    ...new Set([...types.flatMap((type) => [...code.descs.introducedBy(type)]), ...instantiations, ...extra]),
  ];
  const compiled = methods.filter((method) => code.method(method)!.nativeCode !== 0);
  const bodies = compiled.flatMap((method) => code.versions(method).flatMap((it) => code.codeAt(it.code) ?? []));
  return { types, methods, compiled, bodies };
}

export interface Engines {
  builtin: BuiltinRuntime;
  dac: DataAccess;
  census: CodeCensus;
  /** How many of each kind are compared. */
  perKind: number;
}

/** The first few inputs for which the engines answer differently. */
function disagreements(
  { builtin, dac }: Engines,
  inputs: number[],
  ask: (engine: DataAccess, input: number) => unknown,
) {
  expect(inputs).not.toEqual([]);
  const found = [];
  for (const input of inputs) {
    const [ours, theirs] = [builtin, dac].map((engine) => ask(engine, input));
    if (JSON.stringify(ours) !== JSON.stringify(theirs)) found.push({ input: input.toString(16), ours, theirs });
    if (found.length === 5) break;
  }
  return found;
}

const traitsOf = ({ code }: BuiltinRuntime, method: number) =>
  Object.values(code.descs.at(method)!).filter((value) => typeof value !== 'number');

/** For checks that the builtin engine answers alone, and so can afford far more. */
export const manyMethods = perOwner(({ builtin, census, perKind }: Engines): number[] =>
  sampleByKind(census.methods, perKind * 100, (method) => traitsOf(builtin, method)),
);

const tierOf = ({ code }: BuiltinRuntime, { methodDesc, start }: CodeRecord) =>
  code.versions(methodDesc).find((version) => version.code === start)?.tier;

const sampleBodies = perOwner(({ builtin, census, perKind }: Engines): CodeRecord[] => {
  const { code } = builtin;
  const kindOf = (body: CodeRecord) => [
    tierOf(builtin, body),
    code.descs.at(body.methodDesc)!.kind,
    code.clausesAt(body.start).length > 0,
  ];
  return sampleByKind(census.bodies, perKind, kindOf);
});

/** Each is a test of its own, by its name. */
export const CODE_AGREEMENTS: Record<string, (engines: Engines) => void> = {
  'the same record and name of each kind of method'(engines) {
    const { code } = engines.builtin;
    const kindOf = (method: number) => {
      // The marks of pointers, references, arrays, generics and nesting in its parameters.
      const marks = new Set(
        code
          .methodName(method)
          ?.replace(/^[^(]*/, '')
          .match(/[*!<(]|ByRef|\[,?|\.\.\./g),
      );
      return [traitsOf(engines.builtin, method), code.descs.at(method)!.kind === 'il' ? [...marks].sort() : []];
    };
    const methods = sampleByKind(manyMethods(engines), Math.ceil(engines.perKind / 4), kindOf);
    expect(disagreements(engines, methods, ({ code }, it) => [code.method(it), code.methodName(it)])).toEqual([]);
  },

  'the same versions and tiers'(engines) {
    const { builtin, dac, census, perKind } = engines;
    const tiersOf = (method: number) => builtin.code.versions(method).map(({ tier }) => tier);
    // The DAC of .NET 11 does not tell the tier of a method that is compiled only once.
    const methods = sampleByKind(census.compiled, perKind, tiersOf).filter(
      (method) => builtin.code.descs.at(method)!.isTiered || dac.code.versions(method)[0].tier !== 'unknown',
    );
    expect(disagreements(engines, methods, ({ code }, method) => code.versions(method))).toEqual([]);
  },

  'the same code at the start, the end and the edges of a body'(engines) {
    const bodies = sampleBodies(engines);
    expect(new Set(bodies.map(({ kind }) => kind))).toEqual(new Set(['jit', 'readyToRun']));
    const addresses = bodies.flatMap(({ start, size }) => [start - 1, start, start + size - 1, start + size]);
    expect(disagreements(engines, addresses, ({ code }, address) => code.codeAt(address))).toEqual([]);
  },

  'the same IL offsets'(engines) {
    const { code } = engines.builtin;
    // For an epilog the DAC consults the map of another of the method's bodies.
    const isInEpilog = (address: number) => {
      const block = code.map.blockAt(address)!;
      const entry = code.debugInfo.boundsOf(block).findLast(({ nativeOffset }) => nativeOffset <= block.offset);
      return entry?.ilOffset === SpecialIlOffset.epilog;
    };
    const bodies = sampleBodies(engines);
    const addresses = bodies
      .flatMap(({ start, size }) =>
        Array.from({ length: PLACES_PER_BODY }, (_, place) => start + Math.floor((size * place) / PLACES_PER_BODY)),
      )
      .filter((address) => !isInEpilog(address));
    expect(addresses.filter((address) => code.ilOffset(address)).length).toBeGreaterThan(bodies.length / 2);
    expect(disagreements(engines, addresses, ({ code }, address) => code.ilOffset(address))).toEqual([]);
  },

  'the same exception clauses'(engines) {
    const { code } = engines.builtin;
    // The DAC does not tell what a dynamic method catches.
    const bodies = engines.census.bodies.filter(({ methodDesc }) => !code.method(methodDesc)!.isDynamic);
    const kindOf = ({ kind, start }: CodeRecord) => [
      kind,
      [...new Set(code.clausesAt(start).map((clause) => `${clause.kind} ${clause.isDuplicate}`))].sort(),
    ];
    const starts = sampleByKind(bodies, engines.perKind, kindOf).map(({ start }) => start);
    expect(starts.filter((start) => code.clausesAt(start).length > 0)).not.toEqual([]);
    expect(disagreements(engines, starts, ({ code }, start) => code.clausesAt(start))).toEqual([]);
  },

  'the same slots of each kind of type'(engines) {
    const { tables } = engines.builtin.types;
    const kindOf = (type: number) => [
      tables.storedAs(type) === tables.declaredAs(type) ? tables.isValueType(type) : 'enum',
      tables.isArray(type),
      tables.record(type)!.parent === 0,
      tables.isGenericDefinition(type) || Math.sign(tables.typeArguments(type).length),
      tables.canonical(type) === type,
    ];
    const types = sampleByKind(engines.census.types, Math.ceil(engines.perKind / 2), kindOf);
    expect(disagreements(engines, types, ({ code }, type) => code.slots(type))).toEqual([]);
  },

  'the same domain, and the same tables and types in a module'(engines) {
    const { builtin, dac, perKind } = engines;
    // The DAC of .NET 11 no longer gives the system domain.
    const { systemDomain, ...domain } = dac.modules.domain();
    expect(builtin.modules.domain()).toMatchObject({ ...domain, ...(systemDomain !== 0 && { systemDomain }) });
    const modules = sampleByKind(builtin.modules.list(), Math.ceil(perKind / 2), ({ layout }) => layout);
    const tables = ({ modules }: DataAccess, module: number) => [
      modules.loaderTables(module),
      modules.loadedTypes(module),
      modules.referencedTypes(module),
    ];
    expect(
      disagreements(
        engines,
        modules.map(({ address }) => address),
        tables,
      ),
    ).toEqual([]);
  },
};

/** What needs no oracle: a body belongs to the method that lists it, and its debug info ends where its header says. */
export function expectSoundBodies({ code }: BuiltinRuntime, { bodies }: CodeCensus): void {
  expect(new Set(bodies.map(({ kind }) => kind))).toEqual(new Set(['jit', 'readyToRun']));
  const unsound = bodies.filter(({ methodDesc, start, size }) => {
    const block = code.map.blockAt(start + size - 1);
    const offsets = [
      ...code.debugInfo.boundsOf(block!).map(({ nativeOffset }) => nativeOffset),
      ...code.clausesAt(start).map(({ handlerEnd }) => handlerEnd),
    ];
    const isListed = code.versions(methodDesc).some((version) => version.code === start);
    return block?.start !== start || !isListed || offsets.some((offset) => offset > size);
  });
  expect(unsound).toEqual([]);
  const described = bodies.filter(({ start }) => code.variablesOf(code.map.blockAt(start)!).length > 0);
  expect(described.length).toBeGreaterThan(bodies.length / 2);
}
