// Objects, values and roots, held against what the programs report of themselves.
import { expect, it } from 'vitest';
import { expectValue } from '../../support/value-facts.js';
import { documentsIn, textOf } from '../../support/values.js';
import { aotDump } from './dump.js';
import type { AotEntry } from './entries.js';

const addressesOf = ({ objects }) => objects.map(({ address }) => address).sort();

function expectFields(result: any, facts: object): void {
  for (const [name, fact] of Object.entries(facts))
    expectValue(
      result.fields.find((field) => field.name === name),
      fact,
      `${result.type}.${name}`,
    );
}

export function heap(entry: AotEntry): void {
  const objects = () => aotDump(`objects${entry.name}`);
  const roots = () => aotDump(`roots${entry.name}`);

  it('tells the version and the mode of the GC, and verifies the heap', async () => {
    const { facts, alone, ask } = objects();
    const [version, status] = await alone.ask('eeversion', 'sosstatus');
    await ask('verifyheap');
    expect(version).toMatchObject({ version: facts.runtime.version, engine: 'aot', gc: { server: entry.server } });
    expect(facts.runtime.serverGC).toBe(entry.server);
    expect(status).toMatchObject({
      kind: entry.kind,
      missingFiles: [{ kind: 'symbols', path: expect.stringMatching(/Aot\.dbg$/) }],
    });
  });

  it('finds each group of objects in its generation, and names every type, without symbols', async () => {
    const { facts, alone } = objects();
    const generations = ['gen0', 'gen1', 'gen2', 'loh', 'poh'];
    const [all, ...found] = await alone.ask(
      'dumpheap',
      ...generations.map((it) => `dumpheap -gen ${it} -mt ${facts.groups[it].methodTable}`),
    );
    expect(found.map(addressesOf)).toEqual(generations.map((it) => facts.groups[it].addresses.toSorted()));
    const typeAt = new Map(all.objects.map(({ address, type }) => [address, type]));
    for (const { address, type } of Object.values<any>(facts.objects).filter((it) => !/[`*]/.test(it.type)))
      expect(typeAt.get(address)).toBe(type);
  });

  it('gives every field, element and static the value that the program reported', async () => {
    const { facts, ask } = objects();
    const all = Object.values<any>(facts.objects);
    const [instances, arrays, classes] = [
      all.filter((it) => it.fields),
      all.filter((it) => it.elements),
      Object.values<any>(facts.statics),
    ];
    const results = await ask(
      ...instances.map(({ address }) => `dumpobj ${address}`),
      ...classes.map(({ methodTable }) => `dumpclass ${methodTable}`),
      ...arrays.map(({ address }) => `dumparray ${address}`),
    );
    for (const { fields } of [...instances, ...classes]) expectFields(results.shift(), fields);
    for (const { elements, type } of arrays) {
      const listed = results.shift().elements;
      expect(listed).toHaveLength(elements.length);
      elements.forEach((element, index) => expectValue(listed[index], element, `${type} ${index}`));
    }
  });

  it('prints statics and queries the heap', async () => {
    const { facts, ask } = objects();
    const [query, generic, color] = await ask(
      `dumpheap -type Everything -where "Int32 < 0 && Color == Blue" -select UInt64`,
      'statics GenericStatics<int>',
      'print Objects.Statics::Color',
    );
    const { address, fields } = facts.objects.everything;
    expect(query.objects).toEqual([{ address, UInt64: fields.UInt64.value }]);
    expect(generic.types[0].fields.map(textOf)).toEqual(
      Object.values<any>(facts.statics.genericOfInt.fields).map((it) => it.value),
    );
    expect(textOf(color)).toBe(facts.statics.plain.fields.Color.value);
  });

  it('shows references by offset without symbols, and says what is missing', async () => {
    const { facts, alone, ask } = objects();
    const command = `dumpobj ${facts.objects.everything.address}`;
    const [[named], { status, stdout, stderr }] = [await ask(command), await alone.run(command)];
    const references = ({ fields }) =>
      fields.filter(({ kind }) => kind === 'reference').map(({ offset, value }) => [offset, value]);
    expect(references(JSON.parse(stdout))).toEqual(expect.arrayContaining(references(named)));
    expect([status, stderr]).toEqual([4, expect.stringContaining('Aot.dbg')]);
  });

  it('calls dead exactly what the next collection freed, without symbols', async () => {
    const { facts, alone } = roots();
    const dead = new Set(addressesOf((await alone.ask('dumpheap -dead'))[0]));
    const names = Object.keys(facts.objects);
    // A kernel core ends the program before it can collect.
    const wasFreed = (name) => facts.freed?.includes(facts.objects[name].address) ?? !facts.objects[name].isAlive;
    expect(names.filter((name) => dead.has(facts.objects[name].address))).toEqual(names.filter(wasFreed));
    expect(names.filter(wasFreed).length).toBeGreaterThan(5);
  });

  it('finds the handles, and precise roots on stacks', async () => {
    const { facts, alone } = roots();
    const names = ['stackSlot', 'register', 'interiorPointer', 'pinnedLocal'];
    const [{ handles }, ...found] = await alone.ask(
      'gchandles',
      ...names.map((name) => `gcroot ${facts.objects[name].address}`),
    );
    for (const kind of ['Strong', 'Pinned', 'WeakShort', 'WeakLong'])
      expect(handles).toContainEqual(expect.objectContaining({ handle: facts.handles[kind], kind }));
    expect(found.map(({ paths }) => paths[0].root)).toMatchObject(
      names.map((name) => ({ kind: 'stack', osId: facts.threads[name].osId, isGuess: false })),
    );
  });

  it('names the static or thread static that holds an object', async () => {
    const { facts, run } = roots();
    const { osId } = facts.threads.threadStatics;
    // The symbols of .NET 8 leave out a generic class that has no instances.
    const generic = (via: object): object => (entry.major > 8 ? via : { kind: 'field', name: '+0x8' });
    const expected = {
      static: { kind: 'static', name: 'Roots.Statics.held' },
      staticStruct: { kind: 'static', name: 'Roots.Statics.inStruct' },
      genericStatic: generic({ kind: 'static', name: 'Roots.Generic<System.String>.Shared' }),
      threadStatic: { kind: 'threadStatic', name: expect.stringMatching(/^Roots\.Statics\./), osId },
      genericThreadStatic: generic({
        kind: 'threadStatic',
        name: expect.stringMatching(/^Roots\.Generic<System\.String>\./),
        osId,
      }),
    };
    const { stdout } = await run(...Object.keys(expected).map((name) => `gcroot ${facts.objects[name].address}`));
    expect(documentsIn(stdout).map(({ paths }) => paths[0].hops.at(-1).via)).toEqual(Object.values(expected));
  });
}
