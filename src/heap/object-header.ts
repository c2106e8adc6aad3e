import { DataError } from '../common/errors.js';
import type { Address } from '../common/hex.js';
import { perOwner } from '../common/memo.js';
import type { ThreadRecord } from '../dac/access/threads.js';
import { readMajorVersion } from '../dac/target/runtime-version.js';
import type { ManagedProcess } from './managed-process.js';
import { OBJECT_HEADER } from '../dac/layout/object-layout.js';

const HAS_HASH_OR_SYNC_BLOCK = 0x08000000;
const IS_HASH = 0x04000000;
const INDEX_MASK = IS_HASH - 1;
const SPIN_LOCKED = 0x10000000;
/** How many of a thin lock's low bits name its owner. Its recursion comes next. */
const OwnerBits = { wide: 16, narrow: 10 };
const OWNER_MASK = 2 ** OwnerBits.wide - 1;
const RECURSION_MASK = 0x3f;

/** A monitor that nobody has waited for, kept in the object's header. */
export interface ThinLock {
  readonly managedThreadId: number;
  /** Undefined when the owner ended without letting go. */
  readonly owner?: ThreadRecord;
  /** How often the owner has entered again. */
  readonly recursion: number;
}

const threadsById = perOwner(
  (clr: ManagedProcess) => new Map(clr.access.threads.list().map((thread) => [thread.managedId, thread])),
);

const majorVersionOf = perOwner(({ target, access }: ManagedProcess): number => {
  const version = readMajorVersion(target, access);
  if (version === undefined) throw new DataError("thin locks cannot be read, because the runtime's version is unknown");
  return version;
});

/**
 * The last patch of .NET 7 has the wide form and earlier patches may not, so on .NET 7 the form is told from each
 * header.
 */
function ownerBitsOf(clr: ManagedProcess, header: number): number {
  const version = majorVersionOf(clr);
  if (version !== 7) return version > 7 ? OwnerBits.wide : OwnerBits.narrow;
  const isWide = ((header >>> OwnerBits.wide) & RECURSION_MASK) !== 0 || threadsById(clr).has(header & OWNER_MASK);
  return isWide ? OwnerBits.wide : OwnerBits.narrow;
}

export function isThinLock(header: number): boolean {
  return (header & (HAS_HASH_OR_SYNC_BLOCK | SPIN_LOCKED)) === 0 && (header & OWNER_MASK) !== 0;
}

export function syncBlockIndexIn(header: number): number | undefined {
  return (header & (HAS_HASH_OR_SYNC_BLOCK | IS_HASH)) === HAS_HASH_OR_SYNC_BLOCK ? header & INDEX_MASK : undefined;
}

export function thinLockOf(clr: ManagedProcess, object: Address): ThinLock | undefined {
  const header = clr.memory.u32(object + OBJECT_HEADER);
  if (!isThinLock(header)) return undefined;
  const ownerBits = ownerBitsOf(clr, header);
  const managedThreadId = header % 2 ** ownerBits;
  return {
    managedThreadId,
    owner: threadsById(clr).get(managedThreadId),
    recursion: (header >>> ownerBits) & RECURSION_MASK,
  };
}
