// A running process is read in a new session at each pause, but the images that it has mapped from files do not change.
import { perOwner } from '../common/memo.js';
import { extentAt } from '../common/extents.js';
import type { Address } from '../common/hex.js';
import type { Dump, LiveOrigin } from '../minidump/dump.js';
import type { ByteSource } from '../minidump/memory.js';

interface Entry {
  readonly value: unknown;
  /** The memory of each open session that uses the value. Any of them can serve its reads. */
  readonly lenders: ByteSource[];
}

const entriesOf = perOwner<LiveOrigin, Map<string, Entry>>(() => new Map());

/**
 * What `read` makes of the image at an address. For a running process the result is kept for later sessions, as long as
 * the same file is mapped there. So `read` must use only the constant parts of the image, through the source it is given.
 */
export function lasting<T>(
  { dump, memory }: { readonly dump: Dump; readonly memory: ByteSource },
  what: string,
  address: Address,
  read: (source: ByteSource) => T,
): T {
  const module = dump.live && dump.modules.find(({ mappings }) => extentAt(mappings, address));
  if (!dump.live || !module) return read(memory);
  const entries = entriesOf(dump.live);
  const key = `${what} ${address} ${module.base} ${module.mappings[0].fileId} ${module.path}`;
  let entry = entries.get(key);
  if (!entry) {
    const lenders = [memory];
    entry = { value: read({ read: (at, target) => lenders.at(-1)?.read(at, target) ?? 0 }), lenders };
    // A failure may not last: the runtime may have been mapping the file just then.
    if (entry.value !== undefined) entries.set(key, entry);
  }
  if (!entry.lenders.includes(memory)) entry.lenders.push(memory);
  return entry.value as T;
}

/** Stops lasting values from reading through the memory of a session that closes. */
export function withdrawMemory({ live }: Dump, memory: ByteSource): void {
  for (const { lenders } of live ? entriesOf(live).values() : []) {
    if (lenders.includes(memory)) lenders.splice(lenders.indexOf(memory), 1);
  }
}
