import { describe, expect, it } from 'vitest';
import { CommandError, UsageError } from '../../src/index.js';
import { parseFields, parseTotal } from '../support/dotnet-dump-tables.js';
import { committedFixture } from '../support/fixtures.js';
import { hasCommittedRuntime } from '../support/dac.js';
import { openForFile } from './open.js';

describe('the object graph', () => {
  const fixture = committedFixture('roots');
  const { objects, tree, freed, survived, handles, threads } = fixture.facts;
  const opened = openForFile(fixture);
  const at = (name: string) => Number(objects[name].address);

  it.skipIf(!hasCommittedRuntime)('calls live what survived the next collection', () => {
    const { runtime } = opened;
    expect(survived.filter((address: string) => !runtime.isLive(address))).toEqual([]);
    expect(freed.filter((address: string) => runtime.isLive(address))).toEqual([]);
  });

  it('filters by liveness', () => {
    const addresses = (isLive: boolean) => Array.from(opened.runtime.objects({ isLive }), ({ address }) => address);
    const [live, dead] = [addresses(true), addresses(false)];
    expect(live).toContain(at('static'));
    expect(dead).toContain(at('cycle'));
    expect(live.length + dead.length).toBe(parseTotal(fixture.answer('dumpheap -stat')).count);
  });

  it.skipIf(!hasCommittedRuntime)('has the retained size that the program counted', () => {
    const { runtime } = opened;
    expect(runtime.retainedSize(at('tree'))).toBe(tree.retainedBytes);
    expect(runtime.retainedSize(at('cycle'))).toBe(0);
    const below = (address: number): number =>
      [...runtime.dominated(address)].reduce((count, child) => count + below(child.address), 1);
    expect(below(at('tree'))).toBe(tree.retainedObjects);
  });

  it('gives each reference from both of its ends', () => {
    const { runtime } = opened;
    const reference = [...runtime.references(at('holder'))].find(({ address }) => address === at('field'));
    expect(reference).toMatchObject({ kind: 'field', type: objects.field.type });
    expect(runtime.read(at('holder')).evaluate(reference!.via!).address).toBe(at('field'));
    expect([...runtime.referrers(at('field'))]).toEqual([
      { ...reference, address: at('holder'), type: objects.holder.type },
    ]);
  });

  it('lists the roots of every kind', () => {
    const all = [...opened.runtime.allRoots()];
    const of = (name: string) => all.filter(({ address }) => address === at(name));
    expect(handles).toHaveProperty(of('pinnedHandle')[0].handleKind!);
    expect(of('pinnedHandle')).toMatchObject([{ kind: 'handle', handleKind: 'Pinned' }]);
    expect(new Set(of('twoStatics').map(({ via }) => via)).size).toBe(2);
    expect(of('threadStatic')).toMatchObject([{ osId: threads.threadStatics.osId }]);
    expect(of('runningLoop')[0]).toMatchObject({ kind: 'stack', osId: threads.runningLoop.osId });
    expect(of('shortWeak')).toEqual([]);
  });

  it('refuses a wrong address at the call', () => {
    const { roots, references, referrers, dominated, isLive, retainedSize } = opened.runtime;
    for (const method of [roots, references, referrers, dominated, isLive, retainedSize]) {
      expect(() => method(at('tree') + 8)).toThrow(CommandError);
      expect(() => method('tree')).toThrow(UsageError);
    }
  });
});

describe('types', () => {
  const fixture = committedFixture('objects');
  const { objects, statics, threads, types, groups } = fixture.facts;
  const opened = openForFile(fixture);

  it('are the same object by name, by method table and from a value', () => {
    const { runtime } = opened;
    for (const name of ['everything', 'genericOfString', 'intArray', 'jaggedArray', 'boxedEnum', 'nested']) {
      const { address, methodTable } = objects[name];
      const type = runtime.type(Number(methodTable));
      expect(runtime.type(runtime.object(address).type)).toBe(type);
      expect(runtime.read(address).getType()).toBe(type);
    }
    expect(runtime.type('Color')).toMatchObject({ isEnum: true, methodTable: Number(types.color.methodTable) });
    expect(runtime.type('Color').base()?.name).toBe('System.Enum');
    expect(runtime.type('Free').methodTable).toBe(runtime.statistics({ type: 'Free' })[0].methodTable);
    expect(() => runtime.type('Everythin')).toThrow(/Did you mean.*Everything/);
  });

  it('select exactly their own objects', () => {
    const { runtime } = opened;
    const found = runtime.objects({ methodTable: runtime.type(groups.gen1.type).methodTable });
    expect([...found]).toHaveLength(groups.gen1.count);
  });

  it('have the fields that dotnet-dump lists', () => {
    const expected = parseFields(fixture.answer(`dumpobj ${objects.everything.address}`));
    const fields = opened.runtime.type('Objects.Everything').fields();
    expect(fields.map(({ name, offset }) => [name, offset! + 8])).toEqual(
      expected.map(({ name, offset }) => [name, offset]),
    );
    expect(fields[0].declaringType.name).toBe(types.integers.type);
  });

  it('have their statics, and thread statics for each thread', () => {
    const { runtime } = opened;
    const values = runtime.type(statics.plain.type).statics();
    for (const name of ['Number', 'Big', 'Ratio', 'Color', 'Text', 'Price'])
      expect(String(values.get(name)?.value)).toBe(statics.plain.fields[name].value);
    for (const thread of threads.slice(0, 2)) {
      const { type, fields } = thread.threadStatics;
      expect(runtime.type(type).statics(thread).get('Text')?.value).toBe(fields.Text.value);
    }
  });

  it('belong to the modules that dotnet-dump lists', () => {
    const { runtime } = opened;
    const modules = runtime.modules();
    const listed = fixture.answer('clrmodules').trim().split('\n');
    expect(modules.map(({ base }) => base)).toEqual(listed.map((line) => parseInt(line, 16)));
    const type = runtime.type('Objects.Everything');
    expect(modules).toContain(type.module());
    expect(type.module()?.types()).toContain(type);
  });
});
