import { describe, expect, it } from 'vitest';
import { hasCommittedRuntime } from '../../support/dac.js';
import { parseAddresses, parseObjectRows, parseStatRows, parseTotal } from '../../support/dotnet-dump-tables.js';
import { hasDotnet } from '../../support/dotnet.js';
import { committedFixture, freshFixture } from '../../support/fixtures.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';

const { path, facts, answer, commands } = committedFixture('roots');
const { objects, tree } = facts;
const byMethodTable = (text: string) => parseStatRows(text).sort((a, b) => a.methodTable - b.methodTable);

describe('objsize', () => {
  it.each(commands.filter((command) => command.startsWith('objsize -stat')))(
    'has the totals of dotnet-dump for %s',
    async (command) => {
      const text = await sosText(path, command);
      expect(byMethodTable(text)).toEqual(byMethodTable(answer(command)));
      expect(parseTotal(text)).toEqual(parseTotal(answer(command)));
    },
  );

  it('lists the objects of dotnet-dump, and with -short nothing else', async () => {
    const expected = parseObjectRows(answer(`objsize ${objects.tree.address}`)).sort((a, b) => a.address - b.address);
    expect(parseObjectRows(await sosText(path, `objsize ${objects.tree.address}`))).toEqual(expected);
    expect(await sosText(path, `objsize -short ${objects.tree.address}`)).toBe(
      expected.map(({ address }) => `${address.toString(16)}\n`).join(''),
    );
  });

  it.skipIf(!hasCommittedRuntime)('counts with -retained only what would be freed', async () => {
    const text = await sosText(path, `objsize -retained -stat ${objects.tree.address}`);
    expect(parseTotal(text)).toEqual({ count: tree.retainedObjects, totalSize: tree.retainedBytes });
    expect(parseAddresses(await sosText(path, `objsize -retained -short ${objects.tree.address}`))).not.toContain(
      Number(objects.sharedPart.address),
    );
  });

  it('starts from every instance with -mt', async () => {
    const { total } = await sosJson(path, `objsize -stat -mt ${objects.cycle.methodTable}`);
    expect(total.count).toBe(2);
  });

  it.skipIf(!hasCommittedRuntime)('gives each root and its size', async () => {
    const { roots } = await sosJson(path, 'objsize');
    const expected = {
      object: objects.tree.address,
      count: tree.retainedObjects + tree.sharedObjects,
      size: tree.retainedBytes + tree.sharedBytes,
    };
    expect(roots).toContainEqual(expect.objectContaining(expected));
  });

  it.skipIf(!hasDotnet)('has the totals of dotnet-dump on a large program', async () => {
    const outside = freshFixture('outside');
    const [server] = parseAddresses(
      await sosText(outside.path, 'dumpheap -live -type Kestrel.Core.KestrelServerImpl -min 48 -short'),
    );
    const command = `objsize -stat ${server.toString(16)}`;
    const expected = parseTotal(outside.answer(command));
    expect(expected.count).toBeGreaterThan(5000);
    expect(parseTotal(await sosText(outside.path, command))).toEqual(expected);
  });
});

describe('dominators', () => {
  it.skipIf(!hasCommittedRuntime)('gives an object the retained size that the program worked out', async () => {
    const [top, ...below] = (await sosJson(path, `dominators -depth 100 -top 100 ${objects.tree.address}`)).tree;
    expect(top).toMatchObject({ depth: 0, address: objects.tree.address, retainedSize: tree.retainedBytes });
    expect(below).toHaveLength(tree.retainedObjects - 1);
  });

  it.skipIf(!hasCommittedRuntime)(
    'agrees with marking on what is live, and on what each large object retains',
    async () => {
      const { tree: rows, liveSize } = await sosJson(path, 'dominators -depth 3 -top 4');
      expect(liveSize).toBe((await sosJson(path, 'dumpheap -stat -live')).total.size);
      expect(rows.filter(({ depth }) => depth === 0).reduce((sum, { retainedSize }) => sum + retainedSize, 0)).toBe(
        liveSize,
      );
      const shown = rows.filter(({ address }) => address);
      const { stdout } = await runSos([path, '--json', 'objsize -retained -stat -'], {
        stdin: shown.map(({ address }) => address).join('\n'),
      });
      expect(JSON.parse(stdout).results.map(({ total }) => total.size)).toEqual(
        shown.map(({ retainedSize }) => retainedSize),
      );
    },
  );

  it.skipIf(!hasCommittedRuntime)('totals by type, counting a nested instance once', async () => {
    const { statistics } = await sosJson(path, 'dominators -stat');
    const live = (await sosJson(path, 'dumpheap -stat -live')).statistics;
    expect(statistics).toEqual(expect.arrayContaining(live.map((row: any) => expect.objectContaining(row))));
    expect(statistics.find(({ type }) => type === objects.tree.type).retainedSize).toBe(tree.retainedBytes);
  });

  it('refuses a dead object', async () => {
    expect(await runSos([path, `dominators ${objects.cycle.address}`])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('no root reaches'),
    });
  });
});
