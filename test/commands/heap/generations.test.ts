// The commands that total, cross or export the generations, against dotnet-dump on the same dump.
import { linkSync, mkdtempSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { contextFor, type Host } from '../../../src/commands/execute.js';
import traverseheap from '../../../src/commands/graph/traverseheap.js';
import { hasDotnet } from '../../support/dotnet.js';
import { committedFixture, freshFixture } from '../../support/fixtures.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';

const folder = mkdtempSync(join(tmpdir(), 'sos-export-'));
afterAll(() => rmSync(folder, { recursive: true }));

const linesOf = (text: string) =>
  text
    .split('\n')
    .map((line) => line.trim().replace(/\s+/g, ' '))
    .filter(Boolean);

/** The leading numbers of each row, since dotnet-dump shortens the names of types and drops some of their letters. */
const rowsOf = (text: string, columns: number) =>
  linesOf(text)
    .filter((line) => /^[0-9a-f]{12}/.test(line))
    .map((line) =>
      line
        .replaceAll(',', '')
        .split(' ')
        .slice(0, columns)
        .join(' ')
        .replace(/\b0+(?=\w)/g, ''),
    )
    .sort();

const COMMANDS = ['dumpgen gen2', 'dumpgen gen2 -type STRING', 'sizestats', 'dumpruntimetypes', 'ephrefs', 'runtimes'];

describe.skipIf(!hasDotnet).each([
  ['objects-segments', 'builtin'],
  ['objects-server', 'builtin'],
  ['objects-server', 'dac'],
])('%s with the %s engine', (name, engine) => {
  async function both(command: string) {
    const { path, binaries, ask } = freshFixture(name);
    const theirs = COMMANDS.includes(command) ? ask(COMMANDS)[COMMANDS.indexOf(command)] : ask([command])[0];
    return [await sosText(path, command, '--engine', engine, '--binaries', binaries), theirs];
  }

  it.each([
    ['dumpgen gen2', 3],
    ['dumpgen gen2 -type STRING', 3],
    ['ephrefs', 7],
  ])('has the rows of %s', async (command, columns) => {
    const [ours, theirs] = await both(command);
    expect(rowsOf(theirs, columns)).not.toEqual([]);
    expect(rowsOf(ours, columns)).toEqual(rowsOf(theirs, columns));
  });

  it('has the sizes and counts of sizestats', async () => {
    const [ours, theirs] = (await both('sizestats')).map((text) =>
      linesOf(text).map((line) => line.replace(/^([\d,]+ [\d,]+) .*/, '$1')),
    );
    expect(ours).toEqual(theirs);
  });

  it('has the objects and handles of dumpruntimetypes', async () => {
    const [ours, theirs] = await both('dumpruntimetypes');
    expect(ours).toMatch(/ System\.String$/m);
    const withoutDomain = (text: string) => rowsOf(text.replace(/^(\s*\w+) +\w+ (?= *\w{12} )/gm, '$1 '), 2);
    expect(withoutDomain(ours)).toEqual(withoutDomain(theirs));
  });

  it('names the runtime and the domain', async () => {
    const [ours, theirs] = await both('runtimes');
    expect(linesOf(ours).slice(0, 2)).toEqual(linesOf(theirs).slice(0, 2));
    const [object] = freshFixture(name).facts.groups.gen2.addresses;
    const [domain, expected] = await both(`findappdomain ${object}`);
    expect(linesOf(domain)).toEqual(linesOf(expected));
  });
});

describe.skipIf(!hasDotnet)('ephtoloh', () => {
  it('finds the references that the program made, also those from gen1', async () => {
    const { path, facts, binaries } = freshFixture('operators');
    const { young, older, large, leaf } = facts.generations;
    expect([young.generation, older.generation]).toEqual([0, 1]);
    expect(await sosJson(path, 'ephtoloh', '--binaries', binaries)).toMatchObject({
      toLarge: expect.arrayContaining(
        [young, older].map(({ address }) => expect.objectContaining({ from: address, to: large })),
      ),
      fromLarge: [{ from: large, to: leaf }],
      throughLarge: [{ next: leaf }, { next: leaf }],
    });
  });
});

describe('traverseheap', () => {
  it.skipIf(!hasDotnet)('writes the objects and references that dotnet-dump writes', async () => {
    const { path, binaries, ask } = freshFixture('operators');
    const [ours, theirs] = [join(folder, 'ours.log'), join(folder, 'theirs.log')];
    ask([`traverseheap ${theirs}`]);
    await sosText(path, `traverseheap ${ours}`, '--binaries', binaries);
    const objectsIn = (file: string) =>
      linesOf(readFileSync(file, 'utf8'))
        .filter((line) => /^[n!o] /.test(line))
        .map((line) => line.split(' ').sort().join(' '));
    expect(objectsIn(ours).length).toBeGreaterThan(1000);
    expect(objectsIn(ours)).toEqual(objectsIn(theirs));
  });

  it('writes XML whose roots and members are its objects, and replaces its own file', async () => {
    const { path, answer } = committedFixture('objects');
    const file = join(folder, 'heap.xml');
    await sosText(path, `traverseheap ${file}`);
    await sosText(path, `traverseheap -xml ${file}`);
    const xml = readFileSync(file, 'utf8');
    const addresses = (tag: string) =>
      Array.from(xml.matchAll(new RegExp(`<${tag} [^>]*?address="(\\w+)"`, 'g')), (match) => match[1]);
    const objects = new Set(addresses('object'));
    expect(answer('dumpheap -stat')).toContain(`Total ${objects.size.toLocaleString('en')} objects`);
    expect(addresses('root').filter((root) => objects.has(root))).toEqual(addresses('root'));
    expect(addresses('member').length).toBeGreaterThan(0);
  });

  it('overwrites neither the dump, by any name, nor any other file', async () => {
    const [dump, hard, soft, notes] = ['copy.core', 'hard', 'soft', 'notes'].map((name) => join(folder, name));
    writeFileSync(dump, readFileSync(committedFixture('objects').path));
    linkSync(dump, hard);
    symlinkSync(dump, soft);
    writeFileSync(notes, 'mine');
    for (const target of [dump, hard, soft, notes, folder]) {
      const { size } = statSync(target);
      const run = await runSos([dump, 'traverseheap', target]);
      expect(run).toMatchObject({ status: 1, stderr: expect.stringContaining('not an earlier export') });
      expect(statSync(target).size).toBe(size);
    }
  });

  it('is refused by a host that may write no file', async () => {
    await expect(contextFor({} as Host, traverseheap)).rejects.toThrow('only the command line can write a file');
  });
});
