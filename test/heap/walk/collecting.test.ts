import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { COMMAND_GROUPS } from '../../../src/commands/registry.js';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { scratchFolder } from '../../support/patched-dump.js';
import { runSos } from '../../support/run-sos.js';

const WAS_RUNNING = 'a garbage collection was running when the dump was taken';

describe.skipIf(!hasDotnet).each([
  { phase: 'mark', words: 'It had moved nothing yet', isRefused: false },
  { phase: 'plan', words: 'objects may be missing', isRefused: true },
  { phase: 'relocate', words: 'references may be wrong', isRefused: true },
  { phase: 'compact', words: 'counted twice', isRefused: true },
  { phase: 'background', words: 'in the background', isRefused: false },
])('a dump taken in the $phase phase of a collection', ({ phase, words, isRefused }) => {
  const fixture = () => freshFixture(`collecting-${phase}`);
  const json = async (command: string) => JSON.parse((await runSos([fixture().path, '--json', command])).stdout);
  const itemCount = async (flags: string) =>
    (await json(`dumpheap -stat ${flags} -mt ${fixture().facts.first.methodTable}`)).statistics[0].count;

  if (phase === 'relocate')
    it('is refused by dotnet-dump', () => {
      expect(fixture().answer('dumpheap -stat')).toContain('not in a valid state');
    });

  it('gives every object that the program kept', async () => {
    const { itemCount: kept } = fixture().facts;
    // What has been copied is still at its old place too.
    if (phase === 'compact') expect(await itemCount('')).toBeGreaterThanOrEqual(kept);
    else expect(await itemCount('')).toBe(kept);
    if (!isRefused) expect(await itemCount('-live')).toBe(kept);
  });

  it('has each command about the heap and its references warn, with status 4', async () => {
    const { path, facts } = fixture();
    const item = (await json(`dumpheap -mt ${facts.first.methodTable}`)).objects[0].address;
    const special = {
      gcroot: [item],
      objsize: [item],
      dumpgen: ['gen2'],
      traverseheap: [join(scratchFolder(), 'heap')],
    };
    for (const { names, load } of [...COMMAND_GROUPS.Heap, ...COMMAND_GROUPS.References]) {
      // It only tells which segment an address is in, which holds until objects move.
      if (names[0] === 'gcwhere' && !isRefused) continue;
      // The GC's own counters hold whatever the heap looks like.
      if (names[0] === 'dumpgcdata') continue;
      const required = Object.values((await load()).default.parameters).filter(({ isRequired }) => isRequired);
      const operands = special[names[0]] ?? required.map(() => item);
      const { status, stderr } = await runSos([path, names[0], ...operands]);
      expect([names[0], status, stderr]).toEqual([names[0], 4, expect.stringMatching(`${WAS_RUNNING}.*${words}`)]);
    }
  });

  it("takes none of the collection's work for corruption", async () => {
    expect(await json('verifyheap')).toMatchObject({ errors: [], isComplete: !isRefused });
  });

  if (isRefused)
    it('warns for a single object and for handles too', async () => {
      for (const command of ['gchandles', 'finalizequeue', 'dumpstackobjects'])
        expect(await runSos([fixture().path, command])).toMatchObject({
          status: 4,
          stderr: expect.stringContaining(WAS_RUNNING),
        });
    });
});

describe.skipIf(!hasDotnet)('a collection that the runtime does not tell of', () => {
  it.each([
    ['collecting-mark+server', 'builtin', 'It had moved nothing yet'],
    ['collecting-background', 'dac', 'in the background'],
  ])('is noticed in %s by the %s engine', async (name, engine, words) => {
    const { status, stderr } = await runSos([freshFixture(name).path, '--engine', engine, 'dumpheap -stat']);
    expect([status, stderr]).toEqual([4, expect.stringContaining(words)]);
  });
});
