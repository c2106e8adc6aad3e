import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { hasCommittedRuntime } from '../support/dac.js';
import { committedFixture } from '../support/fixtures.js';
import { foreignDump } from '../support/foreign.js';
import { cutCopy, patchedDump, scratchFolder } from '../support/patched-dump.js';
import { runSos } from '../support/run-sos.js';

const WINDOWS = 'shop-10.0-win-x64-heap.dmp';
const roots = committedFixture('roots');
const [held] = roots.facts.survived;

/** Between them, these use every cache that commands share. */
const COMMANDS = [
  'dumpheap -stat',
  'dumpheap -stat -dead',
  'dumpheap -stat -live',
  'gcroot -type System.String',
  'dominators',
  'dupstrings',
  'gchandles',
  'finalizequeue',
  'eeheap -gc',
  'clrstack -all -a',
  'parallelstacks',
  'clrthreads',
  'syncblk',
  'deadlocks',
  'dumpasync',
  'dumpexceptions',
  'threadpool',
  'triage',
];

async function documentsOf(dump: string, ...commands: string[]) {
  const { stdout, ...run } = await runSos([dump, '--json'], { stdin: commands.join('\n') });
  const documents = stdout.split(/^(?=\{)/m).filter(Boolean);
  return { ...run, documents: documents.map((text) => JSON.parse(text)) };
}

describe('an answer says the same about itself, whatever ran before', () => {
  it.each<[string, () => Promise<string> | string]>([
    ['in a dump without its assemblies', () => foreignDump(WINDOWS).path],
    ['in a dump with a damaged object', () => patchedDump(roots.path, [[Number(held), 0x1230]])],
    ['in a file that was cut short', () => cutCopy(foreignDump(WINDOWS).path, (size) => size * 0.99)],
  ])('%s', async (_, makeDump) => {
    const dump = await makeDump();
    const completeness = ({ command, isPartial, warnings }: any) => ({ command, isPartial, warnings: warnings.sort() });
    const alone = [];
    for (const command of COMMANDS) alone.push(...(await documentsOf(dump, command)).documents.map(completeness));
    const { documents, status } = await documentsOf(dump, ...COMMANDS, ...COMMANDS);

    expect(alone.filter(({ isPartial }) => isPartial).length).toBeGreaterThan(4);
    expect(documents.map(completeness)).toEqual([...alone, ...alone]);
    expect(status).toBe(4);
  });
});

it('repeats the warnings of a cached result on stderr', async () => {
  const { path } = foreignDump(WINDOWS);
  const once = await runSos([path, '!dumpheap -stat -dead']);
  const twice = await runSos([path, '!dumpheap -stat -dead', '!dumpheap -stat -dead']);
  expect(once.stderr).toMatch(/some roots on the stack of thread \w+ are missing/);
  expect(twice.stderr.split('\n').sort()).toEqual((once.stderr + once.stderr).split('\n').sort());
});

it('does not claim that nothing is there, where names are missing', async () => {
  const { status, stderr } = await runSos([foreignDump(WINDOWS).path, '!gcroot -type Shop.Order']);
  expect([status, stderr]).toEqual([4, expect.stringContaining('among what could be read, no root reaches')]);
});

it.skipIf(!hasCommittedRuntime)('calls a search complete after another command has failed', async () => {
  const { documents, status } = await documentsOf(roots.path, 'db 0 L1', `gcroot ${roots.facts.freed[0]}`);
  expect(documents.at(-1)).toMatchObject({ paths: [], isComplete: true, isPartial: false, warnings: [] });
  expect(status).toBe(4);
});

it('names a running thread that the dump lacks, and does not call its objects dead in silence', async () => {
  const { osId } = roots.facts.threads.stackSlot;
  // A thread is a note of type NT_PRSTATUS, with its id 32 bytes in. Another type hides the note.
  const bytes = readFileSync(roots.path);
  const TYPE_TO_ID = 12 + 32;
  const notes = Array.from(bytes.toString('latin1', 0, 1 << 20).matchAll(/CORE\0/g), ({ index }) => index - 4);
  const type = notes.find((at) => bytes.readUInt32LE(at) === 1 && bytes.readUInt32LE(at + TYPE_TO_ID) === osId);
  bytes.writeUInt32LE(0xffff, type!);
  const path = join(scratchFolder(), 'thread-lost.core');
  writeFileSync(path, bytes);
  const { documents } = await documentsOf(path, `gcroot ${roots.facts.freed[0]}`, 'deadlocks', 'pstacks');
  for (const document of documents)
    expect(document).toMatchObject({
      isPartial: true,
      warnings: expect.arrayContaining([expect.stringMatching(`${osId.toString(16)}|${osId}`)]),
    });
  expect(documents.map(({ command }) => command)).toEqual(['gcroot', 'deadlocks', 'parallelstacks']);
});

it('tells each result of a repeated command apart, and sums them up in the document', async () => {
  const { stdout } = await runSos([roots.path, '--json', '!db - L1'], { stdin: `0\n${held}\n` });
  const { results, ...document } = JSON.parse(stdout);
  expect(results.map(({ isPartial }: any) => isPartial)).toEqual([true, false]);
  expect(document).toMatchObject({ isPartial: true, warnings: ['the dump does not hold the memory at 0x0.'] });
});
