import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type ManagedObject, objectAt } from '../../../src/heap/managed-object.js';
import {
  dependentHandlesOf,
  loaderAllocatorOf,
  rootsOf,
  staticFieldAt,
  threadStaticAt,
} from '../../../src/heap/roots/roots.js';
import { filteredObjects } from '../../../src/heap/walk/heap-filter.js';
import { committedDac, hasCommittedRuntime } from '../../support/dac.js';
import { committedFixture } from '../../support/fixtures.js';
import { openProcess } from '../../support/open-process.js';

const referenceIn = ({ clr, type, data }: ManagedObject, name: string) =>
  clr.memory.pointer(type.field(name)!.addressIn(data));

const { path, facts } = committedFixture('roots');
const addressOf = (name: string) => Number(facts.objects[name].address);
const osIdOf = (thread: string) => facts.threads[thread].osId;

describe.each(committedDac ? ['builtin', 'dac'] : ['builtin'])('the roots on the %s engine', (engine: any) => {
  let opened: Awaited<ReturnType<typeof openProcess>>;
  beforeAll(async () => void (opened = await openProcess(path, engine)));
  afterAll(() => opened.session.close());

  const rootsAt = (address: number): any[] => rootsOf(opened.clr).filter(({ object }) => object === address);
  const methodOf = (root) => opened.clr.access.code.methodName(root.methodDesc);

  /** The slots of object arrays that hold the object. */
  function slotsHolding(name: string): number[] {
    const { clr } = opened;
    const slots: number[] = [];
    const type = ({ methodTable }) => methodTable === clr.types.wellKnown().objectArray;
    for (const { count, addresses, sizes } of filteredObjects(clr, { type })) {
      for (let index = 0; index < count; index++) {
        for (let slot = addresses[index] + 16; slot < addresses[index] + sizes[index] - 8; slot += 8) {
          if (clr.memory.pointer(slot) === addressOf(name)) slots.push(slot);
        }
      }
    }
    return slots;
  }

  it.skipIf(!hasCommittedRuntime)('are complete, and come in order', () => {
    const kinds = rootsOf(opened.clr).map(({ kind }) => kind);
    expect(kinds.filter((kind, index) => kind !== kinds[index - 1])).toEqual([
      'handle',
      'threadStatic',
      'finalizer',
      'stack',
    ]);
    expect(opened.messages).toEqual([]);
  });

  it('point at objects, unless they are interior', () => {
    const { clr } = opened;
    expect(rootsOf(clr).filter(({ object, isInterior }) => !isInterior && !objectAt(clr, object))).toEqual([]);
  });

  it.each([
    ['strongHandle', 'Strong'],
    ['pinnedHandle', 'Pinned'],
  ])('hold %s', (name, handleKind) => {
    expect(rootsAt(addressOf(name))).toMatchObject([
      { kind: 'handle', handleKind, slot: Number(facts.handles[handleKind]) },
    ]);
  });

  it('hold the COM wrapper that has references, and not the released one', () => {
    const wrapped = rootsOf(opened.clr)
      .filter((root) => root.kind === 'handle' && root.handleKind === 'RefCounted')
      .map(({ object }) => referenceIn(objectAt(opened.clr, object)!, '_wrappedObject'));
    expect(wrapped).toEqual([addressOf('refCountedHandle')]);
  });

  it('hold what waits for its finalizer, and not what merely has one', () => {
    expect(rootsAt(addressOf('finalizerQueue'))).toMatchObject([{ kind: 'finalizer' }]);
    expect(rootsAt(Number(facts.finalization.unrooted.address))).toEqual([]);
  });

  it.each([
    ['stackSlot', 'stackSlot', 'InStackSlot', { register: 'rbp' }],
    ['register', 'register', 'InRegister', { slot: 0 }],
    ['runningLoop', 'runningLoop', 'Spin', { slot: 0, register: 'rdi' }],
    ['catchParent', 'catch', 'InCatch', {}],
    ['plainCatchParent', 'plainCatch', 'InPlainCatch', {}],
    ['nestedCatchParent', 'nestedCatch', 'InNestedCatch', {}],
    ['finallyParent', 'finally', 'InFinally', {}],
    ['registerArgument', 'prestub', 'Take', { runtimeFrame: 'PrestubMethodFrame' }],
    ['structArgument', 'prestub', 'Take', { runtimeFrame: 'PrestubMethodFrame' }],
    ['stackArgument', 'prestub', 'Take', { runtimeFrame: 'PrestubMethodFrame' }],
    ['dispatchArgument', 'dispatch', 'Compare', { runtimeFrame: 'StubDispatchFrame' }],
  ])('hold %s once, on the stack of its thread', (name, thread, method, place) => {
    const roots = rootsAt(addressOf(name));
    expect(roots).toMatchObject([{ kind: 'stack', osId: osIdOf(thread), isInterior: false, ...place }]);
    expect(methodOf(roots[0])).toContain(`.${method}(`);
  });

  it.skipIf(!hasCommittedRuntime).each([
    ['filterParent', 'filter', 'InFilter'],
    ['faultingFrame', 'filter', 'Fault'],
    ['plainFinallyParent', 'plainFinally', 'InFinallyWithoutException'],
  ])('hold %s from its own method alone', (name, thread, method) => {
    const places = rootsAt(addressOf(name)).map((root) => `${root.osId} ${methodOf(root)!.split('(')[0]}`);
    expect(new Set(places)).toEqual(new Set([`${osIdOf(thread)} Roots.Funclets.${method}`]));
  });

  it.each([
    ['interiorPointer', 7, false],
    ['pinnedLocal', 3, true],
  ])('point inside the array of %s', (name, index, isPinned) => {
    expect(rootsAt(addressOf(name) + 16 + 8 * index)).toMatchObject([
      { osId: osIdOf(name), isInterior: true, isPinned },
    ]);
    expect(rootsAt(addressOf(name))).toEqual([]);
  });

  it('hold an exception in flight', () => {
    expect(rootsAt(addressOf('exceptionInFlight'))).toContainEqual(
      expect.objectContaining({ osId: osIdOf('finally'), runtimeFrame: 'GCFrame' }),
    );
  });

  it('hold the owner of running code that could be unloaded', () => {
    const ownerOn = (thread: string, type: string) =>
      rootsOf(opened.clr)
        .filter((root) => root.kind === 'stack' && root.osId === osIdOf(thread) && !root.isInterior)
        .map(({ object }) => objectAt(opened.clr, object)!)
        .filter((object) => object.type.name === type);
    expect(ownerOn('collectibleMethod', 'System.Reflection.LoaderAllocator')).toHaveLength(1);
    const resolvers = ownerOn('dynamicMethod', 'System.Reflection.Emit.DynamicResolver');
    expect(resolvers.map((resolver) => referenceIn(resolver, 'm_method'))).toEqual([addressOf('dynamicMethod')]);
  });

  it('hold nothing that the next collection freed', () => {
    expect(facts.freed.length).toBeGreaterThan(10);
    expect(facts.freed.flatMap((address) => rootsAt(Number(address)))).toEqual([]);
  });

  it.each([
    ['static', ['Roots.Statics.held']],
    ['twoStatics', ['Roots.Statics.first', 'Roots.Statics.second']],
    ['genericStatic', ['Roots.Generic<System.String>.Shared']],
    ['collectibleStatic', ['Roots.Plug.Held']],
    ['array', []],
  ])('name the static that holds %s', (name, expected) => {
    const fields = slotsHolding(name).flatMap((slot) => staticFieldAt(opened.clr, slot) ?? []);
    expect(fields.map((field) => `${field.owner.name}.${field.name}`)).toEqual(expected);
  });

  it.each([
    ['threadStatic', 'Roots.Statics.perThread', 'threadStatics'],
    ['genericThreadStatic', 'Roots.Generic<System.String>.PerThread', 'threadStatics'],
    ['collectibleThreadStatic', 'Roots.Plug.PerThread', 'main'],
  ])('name the thread static that holds %s', (name, field, thread) => {
    const found = slotsHolding(name).flatMap((slot) => threadStaticAt(opened.clr, slot) ?? []);
    expect(found.map((it) => [`${it.field.owner.name}.${it.field.name}`, it.osId])).toEqual([[field, osIdOf(thread)]]);
  });

  it('leave dependent handles and loader allocators to the graph', () => {
    const { clr } = opened;
    const valuesOf = (key: string) =>
      new Set(dependentHandlesOf(clr).flatMap((handle) => (handle.key === addressOf(key) ? [handle.value] : [])));
    expect(valuesOf('dependentKey')).toEqual(new Set([addressOf('dependentHandle'), addressOf('dependentLink')]));
    expect(valuesOf('deadDependentKey')).toEqual(new Set([addressOf('deadDependentValue')]));

    const allocatorOf = (name: string) => loaderAllocatorOf(clr, objectAt(clr, addressOf(name))!.type);
    expect(objectAt(clr, allocatorOf('collectibleInstance'))?.type.name).toBe('System.Reflection.LoaderAllocator');
    expect(rootsAt(allocatorOf('collectibleInstance'))).toEqual([]);
    expect(allocatorOf('holder')).toBe(0);
  });
});
