// What only a Windows dump records, held against what the program `windows` reported.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parseAddresses } from '../support/dotnet-dump-tables.js';
import { committedFixture, freshFixture } from '../support/fixtures.js';
import { foreignDump, shopBinaries } from '../support/foreign.js';
import { isExhaustive } from '../support/needs.js';
import { scratchFolder } from '../support/patched-dump.js';
import { runSos, sosJson } from '../support/run-sos.js';
import { triageFixture } from '../support/triage.js';
import { hasWine } from '../support/wine.js';

const FIXTURE = 'windows+full';

describe.skipIf(!hasWine)('a Windows dump', () => {
  const json = (command: string) => sosJson(freshFixture(FIXTURE).path, command);

  it('has each handle with its type, name and state', async () => {
    const { handles: own, threads } = freshFixture(FIXTURE).facts;
    const { handles, count } = await json('handle');
    const row = (name: string) => handles.find(({ handle }) => Number(handle) === own[name]);
    expect(row('event')).toMatchObject({
      type: 'Event',
      name: expect.stringMatching(/orders-ready$/),
      isSignaled: false,
    });
    expect(row('semaphore')).toMatchObject({ type: 'Semaphore', count: 2, maximumCount: 5 });
    expect(row('ledger')).toMatchObject({ type: 'Mutant', osId: threads.billing });
    expect(row('file').type).toBe('File');
    expect(handles).toContainEqual(expect.objectContaining({ type: 'Thread', osId: threads.busy }));
    const files = await json('handle -stat -type file');
    expect(files.types).toEqual([{ type: 'File', count: handles.filter(({ type }) => type === 'File').length }]);
    expect(count).toBe(handles.length);
  });

  it('has the processor time of each thread', async () => {
    const { threads: own, busyMs } = freshFixture(FIXTURE).facts;
    const { threads } = await json('runaway');
    const busy = threads.find(({ osId }) => osId === own.busy);
    expect(busy).toMatchObject({ name: 'busy', cpuMs: busyMs, place: expect.stringContaining('Program.Compute') });
    expect(threads.map(({ cpuMs }) => cpuMs)).toEqual(threads.map(({ cpuMs }) => cpuMs).sort((a, b) => b - a));
  });

  it("has the state of the system's thread pool", async () => {
    const { threads, blocked, queued } = freshFixture(FIXTURE).facts.pool;
    const counts = { workerCount: threads, runningCount: blocked, queuedCount: queued };
    expect(await json('threadpool')).toMatchObject({ kind: 'windows', ...counts });
    const workers = (await json('clrthreads')).threads.filter(({ role }) => role === 'pool worker');
    expect(workers).toHaveLength(threads);
  });

  it("shows a deadlock over mutexes, and the pool's blocked workers", async () => {
    const { findings, facts } = await triageFixture(FIXTURE);
    const ofKind = (wanted: string) => findings.find(({ kind }) => kind === wanted);
    expect(
      ofKind('deadlock')
        .threads.map(({ name }) => name)
        .sort(),
    ).toEqual(['billing', 'shipping']);
    expect(ofKind('threadpool-starvation').blockedCount).toBe(facts.pool.blocked);
  });
});

it.skipIf(!hasWine || !isExhaustive)(
  'reads the part of a large heap that fits in 4 GB (needs SOS_TEST_EXHAUSTIVE=1)',
  async () => {
    const { path, facts } = freshFixture('windows-huge');
    const { status, stdout, stderr } = await runSos([path, 'dumpheap -min 100000000 -type Byte -short']);
    expect([status, stderr]).toEqual([4, expect.stringContaining('does not fit in 4 GB')]);
    expect(parseAddresses(stdout).length).toBeGreaterThan(12);
    expect(facts.blocks.map(Number)).toEqual(expect.arrayContaining(parseAddresses(stdout)));
  },
);

it.each(['handle', 'runaway'])('%s says that a Linux core lacks its data', async (command) => {
  const { status, stderr } = await runSos([committedFixture('objects').path, command]);
  expect([status, stderr]).toEqual([1, expect.stringContaining('only a Windows dump records')]);
});

it('opens a heap dump of .NET 11 by the descriptor in it, without the files of the runtime', async () => {
  const { path } = foreignDump('shop-11.0-win-x64-heap.dmp');
  const { stdout } = await runSos([path, '--json', '--engine', 'builtin', 'sosstatus']);
  expect(JSON.parse(stdout)).toMatchObject({ engine: 'builtin', gc: { regions: true } });
});

it('names a PDB that is in the format of Windows', async () => {
  // The version of the CodeView entry tells the format. It precedes the entry's type, which is 2.
  const bytes = readFileSync(foreignDump('shop-10.0-win-x64-heap.dmp').path);
  const entry = Buffer.from('00014d5002000000', 'hex');
  for (let at = bytes.indexOf(entry); at >= 0; at = bytes.indexOf(entry, at)) bytes.fill(0, at, at + 4);
  const path = join(scratchFolder(), 'old-format.dmp');
  writeFileSync(path, bytes);
  const { stdout } = await runSos([path, '--binaries', shopBinaries, 'sosstatus']);
  expect(stdout).toMatch(/Shop\.pdb \(source lines; it is a Windows PDB/);
});
