import { describe, expect, it } from 'vitest';
import { hasCommittedRuntime } from '../../support/dac.js';
import { parseAddresses } from '../../support/dotnet-dump-tables.js';
import { hasDotnet } from '../../support/dotnet.js';
import { committedFixture, freshFixture } from '../../support/fixtures.js';
import { wordLines } from '../../support/lines.js';
import { patchedDump } from '../../support/patched-dump.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';

const { path, facts, answer } = committedFixture('roots');
const { objects, threads } = facts;

const pathsTo = async (name: string) => (await sosJson(path, `gcroot ${objects[name].address}`)).paths;
const edgesOf = (paths: any[]) => paths.flatMap(({ hops }) => hops.map(({ via }: any) => via));

async function expectLivenessOfRealCollection(fixture: { path: string; facts: any }, engine: string) {
  const { objects, freed, survived } = fixture.facts;
  expect(freed.length).toBeGreaterThan(8);
  const dead = new Set(parseAddresses(await sosText(fixture.path, 'dumpheap -dead -short', '--engine', engine)));
  expect([...freed, ...survived].filter((address) => dead.has(Number(address)))).toEqual(freed);

  const named = Object.entries<any>(objects);
  const stdin = named.map(([, { address }]) => address).join('\n');
  const { results } = JSON.parse(
    (await runSos([fixture.path, '--json', '--engine', engine, 'gcroot -'], { stdin })).stdout,
  );
  expect(named.map(([name], index) => [name, results[index].paths.length > 0])).toEqual(
    named.map(([name, { isAlive }]) => [name, isAlive]),
  );
}

describe('liveness', () => {
  it.skipIf(!hasCommittedRuntime)(
    'calls dead exactly what a real collection then freed, and finds a root for all else',
    () => expectLivenessOfRealCollection({ path, facts }, 'builtin'),
  );

  it.skipIf(!hasDotnet).each([
    ['roots-server', 'builtin'],
    ['roots-server', 'dac'],
    ['roots-datas', 'builtin'],
    ['roots-datas', 'dac'],
  ])('does so on %s with the %s engine', (name, engine) => expectLivenessOfRealCollection(freshFixture(name), engine));

  it.skipIf(!hasCommittedRuntime)('splits the heap in two, and both flags select all of it', async () => {
    const [live, dead, both, all] = await Promise.all(
      ['-live', '-dead', '-live -dead', ''].map(async (flags) =>
        parseAddresses(await sosText(path, `dh -short ${flags}`)),
      ),
    );
    expect([...live, ...dead].sort((a, b) => a - b)).toEqual(all);
    expect(both).toEqual(all);
  });

  it.skipIf(!hasCommittedRuntime)('never calls a frozen object dead', async () => {
    expect(await sosText(path, 'dumpheap -dead -gen foh -short')).toBe('');
  });
});

describe('gcroot', () => {
  it
    .skipIf(!hasCommittedRuntime)
    .each(['strongHandle', 'pinnedHandle', 'finalizerQueue', 'queuedObject', 'structArray'])(
    'prints the root and hops of dotnet-dump for %s',
    async (name) => {
      const command = `gcroot ${objects[name].address}`;
      const lines = (text: string) =>
        wordLines(text)
          .filter((line) => !/^(Caching|Subsequent)/.test(line))
          .map((line) => line.replace(/^(-> \w+ \S+) .*/, '$1'));
      expect(lines(await sosText(path, command))).toEqual(lines(answer(command)));
    },
  );

  it.skipIf(!hasCommittedRuntime).each([
    ['static', { kind: 'static' }],
    ['genericStatic', { kind: 'static', name: expect.stringMatching(/^Roots\.\w+<.*>\.\w+$/) }],
    ['threadStatic', { kind: 'threadStatic', osId: threads.threadStatics.osId }],
    ['genericThreadStatic', { kind: 'threadStatic', osId: threads.threadStatics.osId }],
    ['collectibleStatic', { kind: 'loaderAllocator' }],
    ['dependentHandle', { kind: 'dependentHandle' }],
    ['structField', { kind: 'field', name: expect.stringMatching(/^\w+(\.\w+)+$/) }],
    ['matrix', { kind: 'element', name: expect.stringMatching(/^\[\d+,\d+\]$/) }],
    ['structArray', { kind: 'element', name: expect.stringMatching(/^\[\d+\](\.\w+)+$/) }],
  ])('names the edge that holds %s', async (name, edge) => {
    expect(edgesOf(await pathsTo(name))).toContainEqual(expect.objectContaining(edge));
  });

  it.skipIf(!hasCommittedRuntime)('names each static that holds an object, as dumpclass knows them', async () => {
    const names = edgesOf(await pathsTo('twoStatics'))
      .filter(Boolean)
      .map(({ name }) => name);
    expect(new Set(names).size).toBe(2);
    const className = names[0].replace(/\.\w+$/, '');
    const methodTable = /^MethodTable: +(\w+)/m.exec(await sosText(path, `name2ee Roots!${className}`))![1];
    const { fields } = await sosJson(path, `dumpclass ${methodTable}`);
    expect(names.sort()).toEqual(
      fields
        .filter(({ value }) => value === objects.twoStatics.address)
        .map(({ name }) => `${className}.${name}`)
        .sort(),
    );
  });

  it.skipIf(!hasCommittedRuntime)(
    'names the thread and frame of a stack root, and resolves an interior pointer',
    async () => {
      const [{ root, hops }] = await pathsTo('interiorPointer');
      expect(root).toMatchObject({
        kind: 'stack',
        isInterior: true,
        frame: { method: expect.stringMatching(/^Roots\./) },
      });
      expect(hops.map(({ address }) => address)).toEqual([objects.interiorPointer.address]);
    },
  );

  it.skipIf(!hasCommittedRuntime)('takes the short path where there is also a long one', async () => {
    const [{ hops }] = await pathsTo('shortAndLongPath');
    expect(hops.reduce((sum, { count }) => sum + count, 0)).toBeLessThan(6);
  });

  it.skipIf(!hasCommittedRuntime)('folds a long run of one type into a line', async () => {
    const [{ hops }] = await pathsTo('longList');
    const links = hops.filter(({ type }) => type === objects.listHead.type);
    expect(links.map(({ count }) => count)).toEqual([1, facts.paths.listNodes - 2, 1]);
    expect(await sosText(path, `gcroot ${objects.longList.address}`)).toMatch(
      /-> \.\.\. 49,998 more +Roots\.ListNode \(field: \w+\)/,
    );
  });

  it.skipIf(!hasCommittedRuntime)('does not say "no roots" when it was told to leave some out', async () => {
    expect(await sosText(path, `gcroot -nostacks ${objects.stackSlot.address}`)).toContain(
      'The search was not complete',
    );
    expect(await sosJson(path, `gcroot -limit 1 ${objects.twoStatics.address}`)).toMatchObject({
      paths: [expect.anything()],
      isComplete: false,
    });
    expect(await sosText(path, `gcroot ${objects.cycle.address}`)).toBe('Found 0 unique roots.\n');
  });

  it('says so, with status 4, when a link of the way cannot be read', async () => {
    const damaged = await patchedDump(path, [[Number(objects.holder.address), 0x1234_5678]]);
    const { status, stdout, stderr } = await runSos([damaged, `gcroot ${objects.field.address}`]);
    expect(stdout).toContain('The search was not complete');
    expect([status, stderr]).toEqual([4, expect.stringContaining('some references lead to no readable object')]);
  });

  it.skipIf(!hasCommittedRuntime)('groups the instances of a type by the shape of their path', async () => {
    const { groups, total } = await sosJson(path, `gcroot -type ${objects.listHead.type}`);
    expect(groups[0]).toMatchObject({ count: facts.paths.listNodes, example: objects.listHead.address });
    expect(groups[0].steps.at(-1)).toMatchObject({ type: objects.listHead.type, repeats: true });
    expect(total.count).toBeGreaterThanOrEqual(facts.paths.listNodes);
    expect((await runSos([path, `gcroot -type ${objects.cycle.type}`])).status).toBe(1);
  });
});

describe('pathto', () => {
  it('gives the hops of dotnet-dump', async () => {
    const command = `pathto ${objects.holder.address} ${objects.structArray.address}`;
    const hops = (text: string) =>
      wordLines(text)
        .filter((line) => line.startsWith('->'))
        .map((line) => line.split(' ').slice(0, 3));
    expect(hops(await sosText(path, command))).toEqual(hops(answer(command)));
  });

  it('fails where there is no path', async () => {
    expect(await runSos([path, `pathto ${objects.field.address} ${objects.holder.address}`])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('there is no path'),
    });
  });
});

describe('referrers', () => {
  it.skipIf(!hasCommittedRuntime)('lists the objects and the roots that hold an object', async () => {
    expect((await sosJson(path, `referrers ${objects.field.address}`)).referrers).toEqual([
      expect.objectContaining({ address: objects.holder.address }),
    ]);
    expect((await sosJson(path, `referrers ${objects.strongHandle.address}`)).roots).toEqual([
      { kind: 'handle', handleKind: 'Strong', slot: facts.handles.Strong },
    ]);
  });

  it.skipIf(!hasCommittedRuntime)('tells live referrers from dead ones', async () => {
    expect(parseAddresses(await sosText(path, `referrers -short ${objects.cycle.address}`))).toEqual([
      Number(objects.cycleOther.address),
    ]);
    expect(await sosText(path, `referrers -short -live ${objects.cycle.address}`)).toBe('');
  });
});

describe('dumpobj -refs', () => {
  it('lists the offsets and targets of dotnet-dump', async () => {
    // dotnet-dump counts these offsets from the first field, unlike those of its own dumpobj.
    const expected = [
      ...answer(`dumpobjgcrefs ${objects.holder.address}`).matchAll(/ (?:0x)?([0-9a-f]+) +([0-9a-f]{12}) /g),
    ].map((row) => [parseInt(row[1], 16) + 8, `0x${row[2]}`]);
    const { references } = await sosJson(path, `dumpobj -refs ${objects.holder.address}`);
    expect(references.length).toBeGreaterThan(3);
    expect(references.map(({ offset, address }) => [offset, address]).sort()).toEqual(expected.sort());
  });
});
