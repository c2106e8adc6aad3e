// Stands between sos and the file system: notes which bytes a run reads, and changes them for later runs.
import fs from 'node:fs';
import { basename, join } from 'node:path';
import { PagedBytes } from '../src/images/metadata/paged-bytes.js';
import type { ByteSource } from '../src/minidump/byte-source.js';
import { Memory } from '../src/minidump/memory.js';

/** Bytes of a file that a run used. */
export interface Read {
  readonly path: string;
  readonly offset: number;
  readonly length: number;
  /** The first eight of them. */
  readonly value: Buffer;
  /** Where the process had them, if they were read as memory. */
  readonly address?: number;
}

export interface Damage {
  readonly patches: readonly { readonly path: string; readonly offset: number; readonly bytes: Buffer }[];
  readonly cut?: { readonly path: string; readonly size: number };
}

const NO_DAMAGE: Damage = { patches: [] };
/** After this many, ever fewer reads are noted: finding the code that made one is slow. */
const READS_ALL_NOTED = 2000;
const FRAMES_OF_A_SITE = 9;

const { openSync, readSync, fstatSync } = fs;
const pathOf = new Map<number, string>();
let damage = NO_DAMAGE;
let trace: Trace | undefined;

class Trace {
  readonly sites = new Map<string, Read[]>();
  /** Set while a cache fills a page, of which only a few bytes will be used. */
  isFillingCache = false;
  address?: number;
  private readonly seen = new Set<number>();
  private nextNoted = 0;

  /** Reads bytes again that came from a cache, so that they pass through `note` with their place in a file. */
  reread(source: ByteSource, position: number, length: number): void {
    if (this.seen.has(position) || this.seen.add(position).size < this.nextNoted) return;
    this.nextNoted = this.seen.size + Math.floor(this.seen.size / READS_ALL_NOTED);
    this.address = position;
    source.read(position, new Uint8Array(Math.min(length, 4096)));
    this.address = undefined;
  }

  note(path: string, offset: number, bytes: Uint8Array): void {
    if (this.isFillingCache || bytes.length === 0) return;
    const site = callSite();
    if (!this.sites.has(site)) this.sites.set(site, []);
    const value = Buffer.from(bytes.subarray(0, 8));
    this.sites.get(site)?.push({ path, offset, length: bytes.length, value, address: this.address });
  }
}

/** The last calls before the read reached the file. */
function callSite(): string {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder = { stack: '' };
  Error.stackTraceLimit = FRAMES_OF_A_SITE;
  Error.prepareStackTrace = (_, frames) => frames.map((frame) => frame.getPosition()).join();
  Error.captureStackTrace(holder, patchedRead);
  const { stack } = holder;
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  return stack;
}

/** What `run` reads, in groups by the code that reads it and in the order of their first use. */
export async function readsOf(run: () => unknown): Promise<Read[][]> {
  const { sites } = (trace = new Trace());
  try {
    await run();
  } finally {
    trace = undefined;
  }
  return [...sites.values()];
}

export async function withDamage(given: Damage, run: () => unknown): Promise<void> {
  damage = given;
  try {
    await run();
  } finally {
    damage = NO_DAMAGE;
  }
}

/** Copies `first` and each damaged file into the folder, with the damage done. Returns the copy of `first`. */
export function saveDamaged(first: string, { patches, cut }: Damage, folder: string): string {
  for (const path of new Set([first, ...patches.map((patch) => patch.path)])) {
    const content = fs.readFileSync(path);
    for (const patch of patches) if (patch.path === path) patch.bytes.copy(content, patch.offset);
    fs.writeFileSync(join(folder, basename(path)), content.subarray(0, cut?.path === path ? cut.size : undefined));
  }
  return join(folder, basename(first));
}

function patchedRead(descriptor: number, target: Uint8Array, at: number, length: number, position: number): number {
  const path = pathOf.get(descriptor);
  if (path === undefined || typeof position !== 'number') return readSync(descriptor, target, at, length, position);
  const left = damage.cut?.path === path ? Math.max(0, damage.cut.size - position) : length;
  const count = readSync(descriptor, target, at, Math.min(length, left), position);
  for (const { offset, bytes } of damage.patches.filter((patch) => patch.path === path)) {
    const [from, to] = [Math.max(offset, position), Math.min(offset + bytes.length, position + count)];
    if (from < to) target.set(bytes.subarray(from - offset, to - offset), at + from - position);
  }
  trace?.note(path, position, target.subarray(at, at + count));
  return count;
}

function watchCache<Cache>(prototype: Cache, method: string, place: (cache: never) => [ByteSource, number]): void {
  const methods = prototype as Record<string, (offset: number, length: number) => number>;
  const original = methods[method];
  if (!original) throw new Error(`The fuzzer watches a method ${method}, which is gone.`);
  methods[method] = function (offset, length) {
    if (!trace || trace.isFillingCache) return original.call(this, offset, length);
    trace.isFillingCache = true;
    let found: number;
    try {
      found = original.call(this, offset, length);
    } finally {
      trace.isFillingCache = false;
    }
    const [source, start] = place(this as never);
    if (found >= 0) trace.reread(source, start + offset, length);
    return found;
  };
}

export function interceptFiles(): void {
  Object.assign(fs, {
    readSync: patchedRead,
    openSync(...args: Parameters<typeof openSync>): number {
      const descriptor = openSync(...args);
      pathOf.set(descriptor, String(args[0]));
      return descriptor;
    },
    fstatSync(descriptor: number): fs.Stats {
      const stats = fstatSync(descriptor);
      if (damage.cut && damage.cut.path === pathOf.get(descriptor)) stats.size = damage.cut.size;
      return stats;
    },
  });
  watchCache(Memory.prototype, 'cacheOffset', (memory: { source: ByteSource }) => [memory.source, 0]);
  watchCache(PagedBytes.prototype, 'turnTo', (bytes: { source: ByteSource; position: number }) => [
    bytes.source,
    bytes.position,
  ]);
}
