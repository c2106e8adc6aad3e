// Whether the real DAC can read the committed dumps here, and copies of one that make it crash or hang.
import { closeSync, copyFileSync, mkdtempSync, openSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runtimePack } from '../../dumps/lib/runtimes.mjs';
import { OpenError } from '../../src/common/errors.js';
import { findDac } from '../../src/dac/microsoft/find/find-dac.js';
import type { Target } from '../../src/dac/target/target.js';
import { backedMemory } from '../../src/images/locate/backed-memory.js';
import { BinaryLocator } from '../../src/images/locate/binary-locator.js';
import { Memory } from '../../src/minidump/memory.js';
import { openDumpFile } from '../../src/minidump/open.js';
import { hasDotnet } from './dotnet.js';
import { committedFixture } from './fixtures.js';
import { neededInCi } from './needs.js';

export async function openTarget(path: string): Promise<Target & { close(): void }> {
  const dump = await openDumpFile(path);
  const binaries = new BinaryLocator({ directories: [], warn: () => undefined });
  return {
    dump,
    binaries,
    memory: new Memory(backedMemory(dump, binaries), dump.pointerSize),
    runtimeModule: dump.modules.find((module) => module.path.endsWith('/libcoreclr.so'))!,
    close() {
      binaries.close();
      dump.close();
    },
  };
}

/** Once the SDK has a newer runtime, the pack of the committed dumps' runtime is fetched into NuGet's cache. */
async function obtainCommittedDac(): Promise<string | undefined> {
  if (process.env.SOS_TEST_NO_DOTNET === '1') return undefined;
  let dac = await findCommittedDac();
  if (!dac && hasDotnet) {
    runtimePack(committedFixture('objects').facts.runtime.version);
    dac = await findCommittedDac();
  }
  neededInCi(dac !== undefined, "the DAC of the committed dumps' runtime");
  return dac;
}

async function findCommittedDac(): Promise<string | undefined> {
  const target = await openTarget(committedFixture('objects').path);
  try {
    return findDac(target);
  } catch (error) {
    if (error instanceof OpenError) return undefined;
    throw error;
  } finally {
    target.close();
  }
}

/** The DAC of the committed dumps, if that runtime is here or can be fetched. Use as `describe.skipIf(!committedDac)`. */
export const committedDac = await obtainCommittedDac();

/** Whether the runtime's files are here. A heap dump lacks their precompiled code, which some answers need. */
export const hasCommittedRuntime = committedDac !== undefined;

const ELEMENT_TYPE_HANDLE = 48;
const ASSEMBLY_LIST = { count: 0, next: 8, capacity: 16 };
const FIRST_BLOCK_CAPACITY = 5;
const DOMAIN_SEARCH_SIZE = 4096;

/**
 * A copy of the `objects` dump with two faults. Call `remove` when done.
 * - `cyclicArray` is its own element type. Naming it (`dumpheap -stat`, `dumpobj <address>`) overflows the DAC's stack.
 * - The domain's list of assemblies is a circle with four billion entries. Listing modules (`clrmodules`) hangs the DAC.
 */
export async function damagedForDac(faults: { crash?: boolean; hang?: boolean }) {
  const { path: original, facts, answer } = committedFixture('objects');
  const folder = mkdtempSync(join(tmpdir(), 'sos-damaged-'));
  const path = join(folder, 'damaged.core');
  copyFileSync(original, path);

  const { dump, memory, close } = await openTarget(original);
  const file = openSync(path, 'r+');
  const overwrite = (address: number, value: number) => {
    const range = dump.ranges.find(({ start, end }) => start <= address && address < end)!;
    const bytes = Buffer.from(BigUint64Array.of(BigInt(value)).buffer);
    writeSync(file, bytes, 0, bytes.length, range.fileOffset + address - range.start);
  };

  const { address, methodTable } = facts.objects.enumArray;
  if (faults.crash) overwrite(Number(methodTable) + ELEMENT_TYPE_HANDLE, Number(methodTable));
  if (faults.hang) {
    const domain = parseInt(/:[0-9A-F]{16} ([0-9A-F]{16})/.exec(answer('clrthreads'))![1], 16);
    const list = findAssemblyList(memory, domain, answer('clrmodules').trim().split('\n').length);
    overwrite(list + ASSEMBLY_LIST.count, 0xffff_ffff);
    overwrite(list + ASSEMBLY_LIST.next, list + ASSEMBLY_LIST.next);
  }
  closeSync(file);
  close();
  return {
    path,
    cyclicArray: { address: address as string, methodTable: methodTable as string },
    remove: () => rmSync(folder, { recursive: true }),
  };
}

function findAssemblyList(memory: Memory, domain: number, assemblyCount: number): number {
  for (let at = domain; at < domain + DOMAIN_SEARCH_SIZE; at += 8) {
    const isList =
      memory.u32(at + ASSEMBLY_LIST.count) === assemblyCount &&
      memory.u32(at + ASSEMBLY_LIST.capacity) === FIRST_BLOCK_CAPACITY;
    if (isList) return at;
  }
  throw new Error('The domain holds no list of assemblies.');
}
