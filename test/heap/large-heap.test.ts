import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { host } from '../../src/common/host.js';
import { parseStatRows } from '../support/dotnet-dump-tables.js';
import { hasDotnet } from '../support/dotnet.js';
import { freshFixture } from '../support/fixtures.js';
import { runSos, sosJson, sosText } from '../support/run-sos.js';

describe.skipIf(!hasDotnet)('a heap that is large enough for the tuned paths', () => {
  it('has the totals of dotnet-dump', async () => {
    const { path, answer } = freshFixture('large-heap');
    expect(parseStatRows(await sosText(path, 'dumpheap -stat'))).toEqual(parseStatRows(answer('dumpheap -stat')));
  });

  it('lists each object once, in address order', async () => {
    const { path, facts } = freshFixture('large-heap');
    const lines = (await sosText(path, `dumpheap -short -mt ${facts.root.methodTable}`)).trimEnd().split('\n');
    expect(lines).toHaveLength(facts.nodes);
    expect(lines.every((line, index) => index === 0 || line > lines[index - 1])).toBe(true);
  });

  it('gives the counts that the program reported, from every search', async () => {
    const { path, facts } = freshFixture('large-heap');
    const { total } = await sosJson(path, `objsize -stat ${facts.root.address}`);
    expect(total.count).toBe(facts.reachableFromRoot);
    const { tree } = await sosJson(path, `dominators -depth 1 ${facts.root.address}`);
    expect(tree).toEqual([expect.objectContaining({ retainedSize: total.size })]);

    // The later addresses are answered from the reversed graph.
    const { stdout } = await runSos([path, '--json', 'gcroot -'], { stdin: `${facts.far.address}\n`.repeat(6) });
    const lengths = JSON.parse(stdout).results.map(({ paths }) =>
      paths.map(({ hops }) => hops.map(({ count }) => count)),
    );
    expect(lengths[0]).toEqual([expect.arrayContaining([facts.links - 2])]);
    expect(lengths.at(-1)).toEqual(lengths[0]);
  });

  it('says how much memory it needs where the graph cannot fit', async () => {
    const limit = vi.spyOn(host, 'memoryLimit').mockReturnValue(100e6);
    onTestFinished(() => limit.mockRestore());
    const run = await runSos([freshFixture('large-heap').path, 'dominators']);
    expect(run).toEqual({
      status: 1,
      stdout: '',
      stderr: expect.stringMatching(/needs about 25\d MB of memory, and this process may use 100 MB/),
    });
  });
});
