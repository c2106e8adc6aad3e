// Handles, statics, the finalizer queue, loader heaps and what stacks hold.
import { describe, expect, it, onTestFinished } from 'vitest';
import { ifReadable } from '../../src/common/errors.js';
import { openDacEngine } from '../../src/dac/microsoft/dac-engine.js';
import { objectAt } from '../../src/heap/managed-object.js';
import type { ManagedProcess } from '../../src/heap/managed-process.js';
import { rootsOf } from '../../src/heap/roots/roots.js';
import { expectArgumentsAsMapped, expectArm64SafePointsAtCalls } from '../support/compiler-agreement.js';
import { parseAddresses } from '../support/dotnet-dump-tables.js';
import { wordLines } from '../support/lines.js';
import { openProcess } from '../support/open-process.js';
import { patchedDump } from '../support/patched-dump.js';
import { expectSameStackRoots, expectSameTables } from '../support/root-agreement.js';
import { isWindowsHeap } from './entries.js';
import type { MatrixDump, MatrixEntry } from './harness.js';

/** What the DAC of .NET 6 and 7 cannot tell, and so the result is partial. */
const UNKNOWN_TO_DAC = ['releasedWrapper', 'stackArgument', 'methodContext', 'typeContext', 'structInstantiation'];

const THREAD_WORDS = 160;
/** After the buffer's header and a struct of three words. */
const ARGUMENT_IN_BUFFER = 40;

export function roots(entry: MatrixEntry): void {
  if (!entry.hasHeap) return;
  describe('roots', () => (entry.source === 'fresh' ? againstCollection(entry) : againstReferenceText(entry)));
}

/** For each object, the last edge of each path to it. */
async function edgesTo(dump: MatrixDump, addresses: string[]): Promise<any[][]> {
  const { stdout } = await dump.run(addresses.map((address) => `gcroot ${address}`).join(' !'), '--json');
  return stdout.split(/^(?=\{)/m).map((document) => JSON.parse(document).paths.map(({ hops }) => hops.at(-1).via));
}

function frameOf({ access }: ManagedProcess, osId: number, method: string) {
  const { frames } = access.stacks.trace(osId);
  return frames.find(({ methodDesc }) => methodDesc && access.code.methodName(methodDesc)?.startsWith(method));
}

function againstCollection(entry: MatrixEntry): void {
  const dump = () => entry.dump('roots-rare');
  const isBuiltin = entry.engine === 'builtin';

  it('calls dead exactly what the next collection freed', async () => {
    const { objects, freed } = dump().facts;
    const { stdout, stderr, status } = await dump().run('dumpheap -dead -short');
    const dead = new Set(parseAddresses(stdout));
    // The JIT for Windows keeps that local in a slot which stays live, and dotnet-dump finds it there too.
    const unsure = entry.platform === 'win-x64' ? ['deadLocal'] : isBuiltin ? [] : UNKNOWN_TO_DAC;
    const names = Object.keys(objects).filter((name) => !unsure.includes(name));
    // A kernel core ends the program before it can collect.
    const wasFreed = (name: string) => (freed ? freed.includes(objects[name].address) : !objects[name].isAlive);
    expect(names.filter((name) => dead.has(Number(objects[name].address)))).toEqual(names.filter(wasFreed));
    if (isWindowsHeap(entry) && status === 4) expect(stderr).toMatch(/roots on the stack of thread \w+ are missing/);
    else if (isBuiltin) expect([status, stderr]).toEqual([0, '']);
    else expect([status, stderr]).toEqual([4, expect.stringContaining('collectible type')]);
  });

  // No thread can be made to wait in the middle of a tail call, so the buffer of a finished one is marked as in use.
  // A Windows heap dump lacks that buffer.
  it.skipIf(isWindowsHeap(entry))("holds a tail call's argument while its buffer is in use", async () => {
    const { path, facts } = dump();
    const { access, memory } = await dump().clr();
    const { osId } = facts.threads.tailCall;
    const object = Number(facts.objects.tailCallArgument.address);
    const { address } = access.threads.list().find((thread) => thread.osId === osId)!;
    const buffer = Array.from(
      { length: THREAD_WORDS },
      (_, index) => ifReadable(() => memory.pointer(address + index * 8)) ?? 0,
    ).find((word) => ifReadable(() => memory.pointer(word + ARGUMENT_IN_BUFFER)) === object)!;
    const { session, clr } = await openProcess(
      await patchedDump(path, [[buffer, new Uint8Array(4)]]),
      entry.engine,
      dump().binaries,
    );
    onTestFinished(() => session.close());
    expect(clr.access.roots.otherStackReferences(osId).found).toContainEqual(
      expect.objectContaining({ object, runtimeFrame: 'TailCallArgBuffer' }),
    );
  });

  it('names the static or thread static that holds an object', async () => {
    const { objects, threads } = dump().facts;
    const { osId } = threads.threadStatics;
    // In a Windows heap dump of .NET 8, the statics of a collectible type show as the elements of an array.
    const namesCollectible = !(isWindowsHeap(entry) && entry.major === 8);
    const expected = {
      static: { kind: 'static', name: 'Roots.Statics.held' },
      threadStatic: { kind: 'threadStatic', name: 'Roots.Statics.perThread', osId },
      ...(isBuiltin && {
        genericStatic: { kind: 'static', name: 'Roots.Generic<System.String>.Shared' },
        genericThreadStatic: { kind: 'threadStatic', name: 'Roots.Generic<System.String>.PerThread', osId },
      }),
      ...(isBuiltin &&
        namesCollectible && {
          collectibleStatic: { kind: 'static', name: 'Roots.Plug.Held' },
          collectibleThreadStatic: { kind: 'threadStatic', name: 'Roots.Plug.PerThread', osId: threads.main.osId },
        }),
    };
    const edges = await edgesTo(
      dump(),
      Object.keys(expected).map((name) => objects[name].address),
    );
    expect(edges.map(([first]) => first)).toEqual(Object.values(expected));
  });

  if (!entry.hasDac) return sameHandles(dump);
  if (!isBuiltin || entry.shows === 'kind') return;

  it('finds the same handles, queues, loader heaps and stack roots as the DAC', async () => {
    const clr = await dump().clr();
    const dac = openDacEngine(clr.target, { binaryDirectories: [] });
    onTestFinished(() => dac.close());
    expectSameTables(clr.access, dac);
    expectSameStackRoots(clr, dac);
    expect(clr.access.roots.syncBlocksToCleanUp()).toHaveLength(dump().facts.finalization.deadSyncBlocks);
  });
}

function sameHandles(dump: () => MatrixDump): void {
  it('lists the same handles as dotnet-dump', async () => {
    // dotnet-dump cuts long labels short, and reads no count of references for a COM wrapper.
    const comparable = (text: string) =>
      wordLines(text.toLowerCase())
        .map((line) => line.replace(/(weakinterio)\w*/, '$1').replace('pointer handles:', 'pointer'))
        .map((line) => line.replace(/( refcounted \w+ \d+) \d+/, '$1'))
        .sort();
    expect(comparable(await dump().text('gchandles'))).toEqual(comparable(dump().answer('gchandles')));
  });
}

function againstReferenceText(entry: MatrixEntry): void {
  const dump = () => entry.dump('shop');

  sameHandles(dump);

  it("finds the program's static, thread static and dependent handle", async () => {
    const only = async (type: string) => (await dump().text(`dumpheap -type ${type} -short`)).trim().split('\n');
    const [[receipt], [scratch], notes] = [
      await only('Shop.Receipt'),
      await only('Shop.Scratch'),
      await only('Shop.Note'),
    ];
    const clr = await dump().clr();
    const note = notes.find((address) => objectAt(clr, parseInt(address, 16))!.type.name === 'Shop.Note')!;
    const main = clr.access.threads.list().find(({ osId }) => frameOf(clr, osId, 'Shop.Program.Main('))!;
    expect(await edgesTo(dump(), [receipt, scratch, note])).toMatchObject([
      [{ kind: 'static', name: 'Shop.Program.s_receipt' }],
      [{ kind: 'threadStatic', name: 'Shop.Program.t_scratch', osId: main.osId }],
      [{ kind: 'dependentHandle' }],
    ]);
  });

  it('finds the arguments of the two deadlocked calls, and nothing on any stack but objects', async () => {
    const clr = await dump().clr();
    const onStacks: any[] = rootsOf(clr).filter(({ kind }) => kind === 'stack');
    expect(onStacks.filter(({ object, isInterior }) => !isInterior && !objectAt(clr, object))).toEqual([]);
    // A Windows heap dump lacks GC info before .NET 11.
    expect(onStacks.some(({ isGuess }) => isGuess)).toBe(entry.needsBinaries && entry.major < 11);
    const inTransfer = onStacks.filter(
      ({ methodDesc }) => methodDesc && clr.access.code.methodName(methodDesc)?.includes('.Transfer('),
    );
    const typesOn = (thread: number) =>
      [
        ...new Set(
          inTransfer.filter(({ osId }) => osId === thread).map(({ object }) => objectAt(clr, object)?.type.name),
        ),
      ].sort();
    const types = ['Shop.Ledger', 'Shop.Stock', 'System.Threading.Barrier'];
    const expected = entry.needsBinaries ? expect.arrayContaining(types) : types;
    expect([...new Set(inTransfer.map(({ osId }) => osId))].map(typesOn)).toEqual([expected, expected]);
  });

  it('finds the finalizable objects, and loader heaps that hold the types and the code', async () => {
    const { objects } = await dump().json('finalizequeue');
    expect(objects.map(({ type }) => type)).toContain('System.Threading.Thread');
    const clr = await dump().clr();
    const { access, types } = clr;
    const { string } = types.wellKnown();
    const { loaderAllocator } = access.modules.loaderTables(access.types.type(string)!.module);
    const kindsAt = (heaps: readonly any[], address: number) =>
      heaps
        .filter(({ blocks }) => blocks.some(({ start, size }) => address >= start && address < start + size))
        .map(({ kind }) => kind);
    expect(kindsAt(access.loaderHeaps.ofAllocator(loaderAllocator), string)).toEqual(['HighFrequencyHeap']);
    const [{ ip }] = access.threads.list().flatMap(({ osId }) => frameOf(clr, osId, 'Shop.Program.Transfer(') ?? []);
    expect(kindsAt(access.loaderHeaps.ofCode().heaps, ip)).toEqual(['LoaderCodeHeap']);
  });

  if (entry.kind === 'full')
    it.skipIf(entry.lacksRuntimeFiles)("places arguments as the core library's own maps do", async () =>
      expectArgumentsAsMapped((await dump().clr()).access),
    );
  if (entry.platform === 'linux-arm64')
    it.skipIf(entry.lacksRuntimeFiles)('finds each safe point right after a call', async () =>
      expectArm64SafePointsAtCalls((await dump().clr()).access),
    );
}
