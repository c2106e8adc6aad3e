import { ifReadable } from '../../common/errors.js';
import { extentAt, indexAtOrAfter } from '../../common/extents.js';
import type { Address } from '../../common/hex.js';
import { memoize } from '../../common/memo.js';
import type { Dump, DumpModule } from '../../minidump/dump.js';
import type { ByteSource } from '../../minidump/memory.js';
import { moduleIdentity } from '../module-image.js';
import { extentsOf } from '../search-memory.js';
import type { BinaryLocator } from './binary-locator.js';
import { type BundledLoad, bundledLoadFinder } from './bundled-loads.js';
import { loadedFrom } from './loaded-bytes.js';

/**
 * The dump's memory, with what it lacks read from the matching module files. A file is looked for when first needed.
 * Bytes that the program or the loader may have changed stay missing. The one exception, which no header shows, is the
 * random cookie that the Windows runtime writes among its constants.
 */
export function backedMemory(dump: Dump, binaries: BinaryLocator): ByteSource {
  const places = dump.modules
    .flatMap((module) => extentsOf(module).map(({ start, end }) => ({ start, end, module })))
    .sort((a, b) => a.start - b.start);
  const backingOf = memoize((module: DumpModule) => {
    const identity = moduleIdentity(dump, module);
    const file = identity && binaries.find(module.path, identity);
    return file && ifReadable(() => loadedFrom(file, module));
  });
  const bundledLoadAt = bundledLoadFinder(dump, binaries);
  const bundledBackingOf = memoize((load: BundledLoad) => ifReadable(() => loadedFrom(load.file, load)));

  function backingAt(module: DumpModule, address: Address): ByteSource | undefined {
    const load = bundledLoadAt(module, address);
    return load === 'unbundled' ? backingOf(module) : load && bundledBackingOf(load);
  }

  /** Stops where the dump's own bytes begin again. */
  function fillGap(address: Address, target: Uint8Array): number {
    const place = extentAt(places, address);
    if (!place) return 0;
    const end = Math.min(place.end, dump.ranges.at(indexAtOrAfter(dump.ranges, address))?.start ?? Infinity);
    return end > address
      ? (backingAt(place.module, address)?.read(address, target.subarray(0, end - address)) ?? 0)
      : 0;
  }

  return {
    read(address, target) {
      let done = dump.memory.read(address, target);
      while (done < target.length && Number.isSafeInteger(address)) {
        const rest = target.subarray(done);
        const count = fillGap(address + done, rest) || dump.memory.read(address + done, rest);
        if (count === 0) break;
        done += count;
      }
      return done;
    },
  };
}
