// A copy of a process's memory, in a file that lives in memory. Threads and the DAC read that file as they read a dump.
import { closeSync, ftruncateSync, openSync, readSync } from 'node:fs';
import { createRequire } from 'node:module';
import { availableParallelism, freemem } from 'node:os';
import { promisify } from 'node:util';
import type Koffi from 'koffi';
import { byteSize } from '../../common/byte-size.js';
import type { Extent } from '../../common/extents.js';
import { type Address, alignDown } from '../../common/hex.js';
import { lazy } from '../../common/memo.js';
import { SMALLEST_PAGE } from '../../common/sizes.js';
import type { MemoryRange } from '../../minidump/dump.js';
import { type CopyPlan, planCopy } from './copy-plan.js';
import { type Mapping, mappingsOf } from './mappings.js';
import { type HeldMemory, openMemory, readProcessInto } from './process-image.js';
import { CannotPause } from './refusal.js';

/** Each block of addresses gets its place in the file when it is first needed, and keeps it. The file is sparse. */
const BLOCK_SIZE = 64 << 20;
/** One call copies this much, or this many runs, which is the kernel's limit. */
const BATCH = { bytes: 16 << 20, runs: 1024 };
/** As many as Node has threads for such calls. */
const MOST_CALLS_AT_ONCE = 4;
/** If memory ran out, the system might end the very process that we look at. */
const SHARE_OF_FREE_MEMORY = 0.75;

const PROT_READ_WRITE = 3;
const MAP_SHARED = 1;
const MFD_CLOEXEC = 1;
const MADV_POPULATE_WRITE = 23;

type NativeCall<Result> = (...args: unknown[]) => Result;

const native = lazy(() => {
  const koffi = createRequire(import.meta.url)('koffi') as typeof Koffi;
  const libc = koffi.load(null);
  const call = (declaration: string): NativeCall<number> => libc.func(declaration) as NativeCall<number>;
  const inBackground = (declaration: string): NativeCall<Promise<number>> =>
    promisify(libc.func(declaration).async) as NativeCall<Promise<number>>;
  return {
    bytesAt: (address: number, size: number) => new Uint8Array(koffi.view(BigInt(address), size)),
    createFile: call('int memfd_create(const char *, uint)'),
    map: call('intptr_t mmap(intptr_t, size_t, int, int, int, int64_t)'),
    unmap: call('int munmap(intptr_t, size_t)'),
    advise: call('int madvise(intptr_t, size_t, int)'),
    readProcess: inBackground('long process_vm_readv(int, void *, ulong, void *, ulong, ulong)'),
  };
});

/** A run of the process's memory within one block, and the address in our own memory to which it goes. */
interface Transfer extends Extent {
  readonly target: number;
}

export class MemoryCopy {
  /** About how many bytes the copy takes. */
  readonly size: number;
  private descriptor: number;
  private readonly blocks = new Map<Address, { readonly fileOffset: number; readonly mappedAt: number }>();
  /** Keeps the arguments of the calls in the background from being collected. */
  private readonly vectorsInUse = new Set<BigUint64Array>();

  /** Gets the memory for the copy while the process still runs, which takes longer than the copying does. */
  constructor(private readonly pid: number) {
    const plan = planCopy(pid, mappingsOf(pid));
    this.size = plan.runs.reduce((sum, { start, end }) => sum + end - start, 0);
    const free = Math.min(freemem(), process.availableMemory?.() || Infinity);
    if (this.size > free * SHARE_OF_FREE_MEMORY)
      throw new CannotPause(`a copy of it takes ${byteSize(this.size)} of memory, and ${byteSize(free)} are free`);
    this.descriptor = native().createFile('sos-copy', MFD_CLOEXEC);
    if (this.descriptor < 0) throw new CannotPause('the system gives sos no memory for a copy of it');
    try {
      this.rangesOf(plan);
      touch(this.transfersOf(plan));
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Call this once, while the process is paused. */
  async fill(mappings: readonly Mapping[]): Promise<MemoryRange[]> {
    const plan = planCopy(this.pid, mappings);
    const ranges = this.rangesOf(plan);
    const batches = batchesOf(this.transfersOf(plan));
    const copyBatches = async (): Promise<void> => {
      for (const batch of batches) await this.copy(batch);
    };
    const callers = Array.from({ length: Math.min(availableParallelism(), MOST_CALLS_AT_ONCE) }, copyBatches);
    // No call may still be writing when a failure makes our caller unmap the blocks.
    await Promise.allSettled(callers);
    await Promise.all(callers);
    return ranges;
  }

  /** Gives the file away. */
  handOver(ranges: readonly MemoryRange[]): HeldMemory {
    const { descriptor } = this;
    this.descriptor = -1;
    return { descriptor, ranges, kind: 'heap' };
  }

  close(): void {
    for (const { mappedAt } of this.blocks.values()) native().unmap(mappedAt, BLOCK_SIZE);
    this.blocks.clear();
    if (this.descriptor >= 0) closeSync(this.descriptor);
    this.descriptor = -1;
  }

  private rangesOf({ held }: CopyPlan): MemoryRange[] {
    return held.flatMap((extent) => {
      const ranges: { start: Address; end: Address; fileOffset: number }[] = [];
      for (const { start, end } of cutAtMultiples(extent, BLOCK_SIZE)) {
        const fileOffset = this.blockAt(start).fileOffset + (start % BLOCK_SIZE);
        const last = ranges.at(-1);
        if (last && last.fileOffset + (start - last.start) === fileOffset) last.end = end;
        else ranges.push({ start, end, fileOffset });
      }
      return ranges;
    });
  }

  private transfersOf({ runs }: CopyPlan): Transfer[] {
    return runs
      .flatMap((run) => cutAtMultiples(run, BATCH.bytes))
      .map(({ start, end }) => ({ start, end, target: this.blockAt(start).mappedAt + (start % BLOCK_SIZE) }));
  }

  private blockAt(address: Address): { readonly fileOffset: number; readonly mappedAt: number } {
    const start = alignDown(address, BLOCK_SIZE);
    let block = this.blocks.get(start);
    if (block) return block;
    const fileOffset = this.blocks.size * BLOCK_SIZE;
    try {
      ftruncateSync(this.descriptor, fileOffset + BLOCK_SIZE);
    } catch (error) {
      throw new CannotPause(`sos cannot make room for a copy of it (${(error as Error).message})`);
    }
    const mappedAt = native().map(0, BLOCK_SIZE, PROT_READ_WRITE, MAP_SHARED, this.descriptor, fileOffset);
    if (mappedAt === -1) throw new CannotPause('sos has no address space left for a copy of it');
    this.blocks.set(start, (block = { fileOffset, mappedAt }));
    return block;
  }

  private async copy(batch: readonly Transfer[]): Promise<void> {
    const vectors = (addressOf: (transfer: Transfer) => number): BigUint64Array =>
      BigUint64Array.from(batch.flatMap((it) => [BigInt(addressOf(it)), BigInt(it.end - it.start)]));
    const [ours, theirs] = [vectors(({ target }) => target), vectors(({ start }) => start)];
    this.vectorsInUse.add(ours).add(theirs);
    let copied = Math.max(0, await native().readProcess(this.pid, ours, batch.length, theirs, batch.length, 0));
    for (const used of [ours, theirs]) this.vectorsInUse.delete(used);
    const rest = batch.filter(({ start, end }) => (copied -= end - start) < 0);
    if (rest.length > 0) this.copySlowly(rest);
  }

  /** process_vm_readv ends at the first page that it cannot read, and a seccomp filter may forbid it altogether. */
  private copySlowly(transfers: readonly Transfer[]): void {
    const memory = openMemory(this.pid);
    for (const { start, end, target } of transfers) {
      const bytes = native().bytesAt(target, end - start);
      for (let done = 0; done < bytes.length; done += SMALLEST_PAGE)
        done += readProcessInto(memory, start + done, bytes, done, bytes.length - done);
    }
    closeSync(memory);
  }
}

/**
 * Takes the page faults of the transfers' targets. The advice takes them in bulk. The read is for kernels before 5.14,
 * and for virtual machines in which the kernel's own first write to a page faults again, at five times the cost of a copy.
 */
function touch(transfers: readonly Transfer[]): void {
  const zeros = openSync('/dev/zero', 'r');
  try {
    for (const { start, end, target } of transfers) {
      native().advise(target, end - start, MADV_POPULATE_WRITE);
      readSync(zeros, native().bytesAt(target, end - start));
    }
  } finally {
    closeSync(zeros);
  }
}

function cutAtMultiples({ start, end }: Extent, size: number): Extent[] {
  const parts: Extent[] = [];
  for (let from = start; from < end; from = alignDown(from, size) + size)
    parts.push({ start: from, end: Math.min(end, alignDown(from, size) + size) });
  return parts;
}

function* batchesOf(transfers: readonly Transfer[]): Generator<Transfer[]> {
  let batch: Transfer[] = [];
  let bytes = 0;
  for (const transfer of transfers) {
    batch.push(transfer);
    bytes += transfer.end - transfer.start;
    if (bytes < BATCH.bytes && batch.length < BATCH.runs) continue;
    yield batch;
    [batch, bytes] = [[], 0];
  }
  if (batch.length > 0) yield batch;
}
