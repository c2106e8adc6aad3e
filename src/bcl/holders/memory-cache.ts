import type { Address } from '../../common/hex.js';
import { liveInstancesOf } from '../../heap/graph/reachability.js';
import type { ManagedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import { Hoard } from './hoard.js';

const assembly = 'Microsoft.Extensions.Caching.Memory';

const Options = defineShape({
  type: 'Microsoft.Extensions.Caching.Memory.MemoryCacheOptions',
  assembly,
  fields: { sizeLimit: field.i64('_sizeLimit').since(7) },
});

const MemoryCache = defineShape({
  type: 'Microsoft.Extensions.Caching.Memory.MemoryCache',
  assembly,
  fields: { options: field.object('_options').as(Options) },
});

const Entry = defineShape({
  type: 'Microsoft.Extensions.Caching.Memory.CacheEntry',
  assembly,
  fields: { cache: field.pointer('_cache'), value: field.object('_value') },
});

/**
 * Each MemoryCache, with its entries counted by the type of their value. The cache's tables change between patches, but
 * its entries do not.
 */
export function memoryCaches(clr: ManagedProcess): Hoard[] {
  const caches = new Map<Address, Hoard>();
  for (const cache of liveInstancesOf(clr, MemoryCache))
    caches.set(cache.address, new Hoard('memory-cache', cache, [cache.address]));
  for (const entry of liveInstancesOf(clr, Entry)) {
    const { cache, value } = Entry.view(entry);
    caches.get(cache)?.add(value?.type.name ?? 'null', entry.address);
  }
  return [...caches.values()];
}

/** Undefined for another kind of object, and for a version that does not tell. */
export function hasSizeLimit(object: ManagedObject): boolean | undefined {
  const limit = MemoryCache.tryView(object)?.options?.sizeLimit;
  return limit === undefined ? undefined : limit >= 0n;
}
