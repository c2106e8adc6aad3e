// A process that stands still, presented as the dump that it would give.
import { closeSync, openSync, readSync } from 'node:fs';
import { ClosedError, isSystemError, OpenError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import type { Dump, DumpKind, DumpThread, LiveOrigin, MemoryRange } from '../../minidump/dump.js';
import { modulesOf, sharedMappingsOf } from '../../minidump/elf-core/mapped-files.js';
import type { ByteSource } from '../../minidump/memory.js';
import { rangeMemory } from '../../minidump/range-memory.js';
import { type Mapping, mappingsOf } from './mappings.js';

/** Bytes that are read in place of those in memory, such as the instruction under a breakpoint. */
export interface Overlay {
  readonly address: Address;
  readonly bytes: Uint8Array;
}

/** Memory behind a descriptor, which the image takes over and closes. */
export interface HeldMemory {
  readonly descriptor: number;
  readonly ranges: readonly MemoryRange[];
  readonly kind: DumpKind;
}

export interface ProcessState {
  readonly live: LiveOrigin;
  readonly threads: readonly DumpThread[];
  readonly mappings: readonly Mapping[];
}

/** Reads the process's own memory, so the answers hold only while the process stands still. */
export function imageInPlace(live: LiveOrigin, threads: readonly DumpThread[], overlays?: readonly Overlay[]): Dump {
  const descriptor = openMemory(live.pid);
  const mappings = mappingsOf(live.pid);
  const ranges = mappings
    .filter(({ isReadable }) => isReadable)
    .map(({ start, end }) => ({ start, end, fileOffset: start }));
  return processImage({ live, threads, mappings }, { descriptor, ranges, kind: 'full' }, overlays);
}

export function processImage(
  { live, threads, mappings }: ProcessState,
  { descriptor, ranges, kind }: HeldMemory,
  overlays: readonly Overlay[] = [],
): Dump {
  const path = `process ${live.pid}`;
  const memory = withOverlays(rangeMemory(descriptor, ranges, readProcessInto), overlays);
  let isClosed = false;
  const ifOpen = <T>(value: T): T => {
    if (isClosed) throw new ClosedError(path);
    return value;
  };
  return {
    path,
    live,
    format: 'elf-core',
    statedKind: kind,
    os: 'linux',
    architecture: 'x64',
    pointerSize: 8,
    processId: live.pid,
    threads,
    modules: modulesIn(mappings),
    ranges,
    regions: mappings,
    sharedMappings: sharedMappingsOf(mappings),
    segmentCount: ranges.length,
    memory: { read: (address, target) => ifOpen(memory).read(address, target) },
    get fileDescriptor() {
      return ifOpen(descriptor);
    },
    close() {
      if (!isClosed) closeSync(descriptor);
      isClosed = true;
    },
  };
}

const modulesIn = perOwner((mappings: readonly Mapping[]) =>
  modulesOf(
    mappings
      .filter(({ path }) => path !== '')
      .map(({ path, start, end, fileOffset, fileId }) => ({ path, start, end, fileOffset, fileId })),
  ),
);

export function openMemory(pid: number): number {
  try {
    return openSync(`/proc/${pid}/mem`, 'r');
  } catch (error) {
    if (!isSystemError(error)) throw error;
    const hasEnded = error.code === 'ENOENT' || error.code === 'ESRCH';
    throw new OpenError(
      hasEnded ? `process ${pid} has ended.` : `cannot read the memory of process ${pid}: ${error.message}.`,
    );
  }
}

/** Unlike a file, a process has pages that cannot be read, such as those of a mapping past the end of its file. */
export function readProcessInto(
  descriptor: number,
  position: number,
  target: Uint8Array,
  offset = 0,
  length = target.length,
): number {
  let done = 0;
  try {
    for (let count = 1; count > 0 && done < length; done += count) {
      count = readSync(descriptor, target, offset + done, Math.min(length - done, 2 ** 30), position + done);
    }
  } catch (error) {
    if (!isSystemError(error)) throw error;
  }
  return done;
}

function withOverlays(memory: ByteSource, overlays: readonly Overlay[]): ByteSource {
  if (overlays.length === 0) return memory;
  return {
    read(start, target) {
      const count = memory.read(start, target);
      for (const { address, bytes } of overlays) {
        const [from, to] = [Math.max(start, address), Math.min(start + count, address + bytes.length)];
        if (from < to) target.set(bytes.subarray(from - address, to - address), from - start);
      }
      return count;
    },
  };
}
