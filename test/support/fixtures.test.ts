import { readFileSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { dumpsFolder } from '../../dumps/lib/cache.mjs';
import { specs } from '../../dumps/lib/catalogue.mjs';
import { hasDotnet } from './dotnet.js';
import * as tables from './dotnet-dump-tables.js';
import { committedFixture, freshFixture, type Fixture } from './fixtures.js';

const GENERATION_OF_GROUP = { gen0: 'gen0', gen1: 'gen1', gen2: 'gen2', loh: 'loh', poh: 'poh', frozen: 'foh' };

function expectGroupsInTheirGenerations({ facts, answer }: Fixture) {
  for (const [group, generation] of Object.entries(GENERATION_OF_GROUP)) {
    const listed = tables.parseAddresses(answer(`dumpheap -gen ${generation} -short`));
    expect(listed, group).toEqual(expect.arrayContaining(facts.groups[group].addresses.map(Number)));
  }
}

describe('the committed fixtures', () => {
  it('stay under 45 MB together', () => {
    const files = readdirSync(dumpsFolder).filter((file) => /\.[gx]z$/.test(file));
    expect(files.reduce((sum, file) => sum + statSync(join(dumpsFolder, file)).size, 0)).toBeLessThan(45e6);
  });

  it.each(specs.filter((spec) => spec.committed).map((spec) => spec.name))('%s has its dump', (name) => {
    expect(readFileSync(join(dumpsFolder, `${name}.core.gz`)).readUInt16BE()).toBe(0x1f8b);
  });
});

describe("the facts of objects agree with dotnet-dump's answers", () => {
  const fixture = committedFixture('objects');
  const { facts, answer } = fixture;

  it('on the generation of each group', () => expectGroupsInTheirGenerations(fixture));

  it('on the count of each type', () => {
    const rows = tables.parseStatRows(answer('dumpheap -stat'));
    for (const name of ['gen0', 'gen1', 'gen2', 'loh', 'poh', 'workers']) {
      const { methodTable, count, type } = facts.groups[name];
      expect(rows).toContainEqual(expect.objectContaining({ methodTable: Number(methodTable), count, name: type }));
    }
  });

  it('on every named object, and no row is lost in parsing', () => {
    const rows = tables.parseObjectRows(answer('dumpheap'));
    expect(rows.map((row) => row.address)).toEqual(tables.parseAddresses(answer('dumpheap -short')));
    const totalSize = rows.reduce((sum, row) => sum + row.size, 0);
    expect({ count: rows.length, totalSize }).toEqual(tables.parseTotal(answer('dumpheap')));
    const methodTables = new Map(rows.map((row) => [row.address, row.methodTable]));
    for (const [name, { address, methodTable }] of Object.entries<any>(facts.objects)) {
      expect(methodTables.get(Number(address)), name).toBe(Number(methodTable));
    }
  });

  it('on a large free block before a live object', () => {
    const rows = tables.parseObjectRows(answer('dumpheap'));
    const gap = rows[rows.findIndex((row) => row.address === Number(facts.gap.after.address)) - 1];
    expect(gap.isFree).toBe(true);
    expect(gap.size).toBeGreaterThan(512 * 1024);
  });

  it('on fields', () => {
    const { address, fields } = facts.objects.everything;
    const text = answer(`dumpobj ${address}`);
    const printed = Object.fromEntries(tables.parseFields(text).map((field) => [field.name, field]));
    expect(tables.parseLabels(text).Name).toBe('Objects.Everything');
    expect(Object.keys(printed)).toEqual(Object.keys(fields));
    expect(printed.BeyondDouble).toMatchObject({ value: fields.BeyondDouble.value, token: fields.BeyondDouble.token });
  });

  it('on elements', () => {
    const { address, elements } = facts.objects.stringArray;
    const printed = tables.parseElements(answer(`dumparray ${address}`));
    expect(printed.map((element) => element.address)).toEqual(elements.map((element) => Number(element.address)));
  });
});

describe.skipIf(!hasDotnet)('a fresh fixture', () => {
  it('has each group in its generation, says dotnet-dump', () => {
    const fixture = freshFixture('objects');
    fixture.ask(Object.values(GENERATION_OF_GROUP).map((generation) => `dumpheap -gen ${generation} -short`));
    expectGroupsInTheirGenerations(fixture);
  });
});
