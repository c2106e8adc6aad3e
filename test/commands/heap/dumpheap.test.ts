import { describe, expect, it } from 'vitest';
import {
  asciiOnly,
  parseAddresses,
  parseObjectRows,
  parseStatRows,
  parseTotal,
} from '../../support/dotnet-dump-tables.js';
import { hasDotnet } from '../../support/dotnet.js';
import { committedFixture, freshFixture } from '../../support/fixtures.js';
import { wordLines } from '../../support/lines.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';

const { path, facts, answer, commands } = committedFixture('objects');

describe('dumpheap', () => {
  const plain = commands.filter((command) => /^dumpheap\b/.test(command) && !/-strings|-thinlock/.test(command));

  it.each(plain)('prints what dotnet-dump prints for %s', async (command) => {
    expect(wordLines(asciiOnly(await sosText(path, command)))).toEqual(wordLines(answer(command)));
  });

  it.each([
    ['0', 'gen0'],
    ['1', 'gen1'],
    ['2', 'gen2'],
    ['3', 'loh'],
    ['4', 'poh'],
    ['Frozen', 'foh'],
  ])('takes -gen %s for %s', async (spelling, generation) => {
    const expected = answer(`dumpheap -gen ${generation} -short`);
    expect(await sosText(path, `dumpheap -gen ${spelling} -short`)).toBe(`${expected.trim()}\n`);
  });

  it('finds the objects that the program put in each generation', async () => {
    for (const [generation, { methodTable, addresses }] of Object.entries<any>(facts.groups).filter(([name]) =>
      /^gen|oh$/.test(name),
    )) {
      const found = parseAddresses(await sosText(path, `dh -gen ${generation} -mt ${methodTable} -short`));
      expect(found).toEqual(expect.arrayContaining(addresses.map(Number)));
    }
  });

  it('keeps the letters of names outside ASCII', async () => {
    const { latinName, japaneseName } = facts.objects;
    const names = parseStatRows(await sosText(path, 'dumpheap -stat')).map(({ name }) => name);
    expect(names).toEqual(expect.arrayContaining([latinName.type, japaneseName.type]));
  });

  it('totals strings by their text, with the counts and sizes of dotnet-dump', async () => {
    const { strings } = await sosJson(path, 'dumpheap -strings -stat');
    const expected = [...answer('dumpheap -strings -stat').matchAll(/^ +([\d,]+) +([\d,]+)/gm)].map((row) =>
      row.slice(1).map((cell) => Number(cell.replaceAll(',', ''))),
    );
    expect(strings.map(({ count, totalSize }) => [count, totalSize])).toEqual(expected);
    expect(strings.find(({ text }) => text === facts.duplicateText).count).toBe(facts.groups.duplicates.count + 1);
    expect(parseObjectRows(await sosText(path, 'dumpheap -strings'))).toEqual(
      parseObjectRows(answer('dumpheap -strings')),
    );
  });

  it('gives the owner of each thin lock, and how often it entered again', async () => {
    const { thinLocks } = await sosJson(path, 'dumpheap -thinlock');
    for (const { address, osId, managedId, timesEntered } of Object.values<any>(facts.thinLocks)) {
      expect(thinLocks).toContainEqual(
        expect.objectContaining({ object: address, osId, managedThreadId: managedId, recursion: timesEntered - 1 }),
      );
    }
    const firstColumns = (text: string) => wordLines(text).map((line) => line.split(' ').slice(0, 3));
    expect(firstColumns(await sosText(path, 'dumpheap -thinlock'))).toEqual(firstColumns(answer('dumpheap -thinlock')));
  });

  it('names the object after a large free block', async () => {
    const { fragmentation } = await sosJson(path, 'dumpheap -stat');
    expect(fragmentation.map(({ next }) => next)).toContain(facts.gap.after.address);
  });

  it('takes a range as a start and a length', async () => {
    const first = facts.groups.gen2.addresses[0];
    expect(parseAddresses(await sosText(path, `dumpheap -short ${first} L8`))).toEqual([Number(first)]);
  });

  it('prints nothing when nothing matches', async () => {
    expect(await sosText(path, 'dumpheap -type NoSuchType')).toBe('');
  });

  it.each([
    ['dumpheap -heap 1', 'there is no heap 1'],
    ['dumpheap -segment 1000', 'there is no segment at 0x1000'],
    [
      `dumpheap -mt ${facts.objects.everything.address}`,
      'is not a method table: it is an object of type Objects.Everything',
    ],
  ])('fails on %s', async (command, message) => {
    expect(await runSos([path, command])).toEqual({ status: 1, stdout: '', stderr: expect.stringContaining(message) });
  });
});

describe.skipIf(!hasDotnet)('dumpheap on fresh dumps', () => {
  it.each(['objects-full', 'objects-server', 'objects-segments', 'outside'])(
    'equals dotnet-dump on both engines, on %s',
    async (name) => {
      const fixture = freshFixture(name);
      const lists = ['gen0', 'gen1', 'gen2', 'loh', 'poh', 'foh'].map(
        (generation) => `dumpheap -gen ${generation} -short`,
      );
      const [stat, ...addresses] = fixture.ask(['dumpheap -stat', ...lists]);
      expect(addresses.flatMap(parseAddresses).length).toBeGreaterThan(1000);
      for (const engine of ['builtin', 'dac']) {
        const ours = asciiOnly(await sosText(fixture.path, 'dumpheap -stat', '--engine', engine));
        expect(parseStatRows(ours)).toEqual(parseStatRows(stat));
        expect(parseTotal(ours)).toEqual(parseTotal(stat));
        const chained = await sosText(fixture.path, lists.join(' !'), '--engine', engine);
        expect(parseAddresses(chained).join()).toBe(addresses.flatMap(parseAddresses).join());
      }
    },
  );

  it('selects one heap of the server GC', async () => {
    const fixture = freshFixture('objects-server');
    const expected = parseAddresses(fixture.answer('dumpheap -heap 1 -short'));
    expect(parseAddresses(await sosText(fixture.path, 'dumpheap -heap 1 -short'))).toEqual(expected);
  });

  it.each(['builtin', 'dac'])('says that a mini dump has no whole heap, on the %s engine', async (engine) => {
    const { status, stderr } = await runSos([freshFixture('objects-mini').path, '--engine', engine, 'dumpheap -stat']);
    expect(stderr).toContain('the dump has no whole heap');
    expect(status).toBe(4);
  });
});

it('says so when -type would match in another letter case', async () => {
  const { status, stdout, stderr } = await runSos([committedFixture('objects').path, 'dumpheap -short -type gen2item']);
  expect([status, stdout, stderr]).toEqual([0, '', expect.stringContaining('but there is Objects.Gen2Item')]);
});
