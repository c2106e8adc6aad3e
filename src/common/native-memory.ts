import { constants } from 'node:buffer';
import { fstatSync } from 'node:fs';
import { createRequire } from 'node:module';
import type Koffi from 'koffi';
import { alignDown, alignUp } from './hex.js';
import { host, isWindows } from './host.js';
import { lazy } from './memo.js';
import { mapView, unmapView } from './windows-files.js';

// What makes random access to gigabytes fast. Every function here has a plain fallback for hosts without koffi.

const PROT_READ = 1;
const MAP_PRIVATE = 2;
const MAP_FAILED = -1;
const LINUX_MADV_HUGEPAGE = 14;
const HUGE_PAGE_SIZE = 2 << 20;
/** Smaller arrays do not repay loading koffi. */
const SMALLEST_LARGE_ARRAY = 8 << 20;

type NativeFunction = (...args: (number | ArrayBufferView)[]) => number;

const koffi = lazy(() => createRequire(import.meta.url)('koffi') as typeof Koffi);

const libc = lazy(() => {
  try {
    const library = koffi().load(null);
    const call = (declaration: string): NativeFunction => library.func(declaration) as NativeFunction;
    return {
      mmap: call('intptr_t mmap(intptr_t, size_t, int, int, int, int64_t)'),
      munmap: call('int munmap(intptr_t, size_t)'),
      madvise: call('int madvise(intptr_t, size_t, int)'),
      memset: call('intptr_t memset(void *, int, size_t)'),
    };
  } catch {
    return undefined;
  }
});

const unmapWhenCollected = new FinalizationRegistry<[number, number]>(([address, size]) =>
  isWindows ? unmapView(address) : libc()?.munmap(address, size),
);

/** Gives part of a file as memory, or undefined if the part is too large. Keep the function as long as the parts are used. */
export type MappedFile = (offset: number, length: number) => ArrayBuffer | undefined;

/** Maps a whole file, read-only; undefined where that cannot be done. */
export function mapFile(descriptor: number): MappedFile | undefined {
  const { size } = fstatSync(descriptor);
  const address = isWindows ? mapView(descriptor) : libc()?.mmap(0, size, PROT_READ, MAP_PRIVATE, descriptor, 0);
  if (address === undefined || address === MAP_FAILED) return undefined;
  const part: MappedFile = (offset, length) =>
    length <= constants.MAX_LENGTH ? koffi().view(BigInt(address + offset), length) : undefined;
  unmapWhenCollected.register(part, [address, size]);
  return part;
}

/** Asks Linux to back a new array with huge pages: with small ones, random access waits mostly for page tables. */
export function onHugePages<T extends ArrayBufferView>(array: T): T {
  const native = array.byteLength >= SMALLEST_LARGE_ARRAY && host.platform === 'linux' ? libc() : undefined;
  if (!native) return array;
  // Setting no bytes is a way to learn the array's address.
  const address = native.memset(array, 0, 0);
  const start = alignUp(address, HUGE_PAGE_SIZE);
  native.madvise(start, alignDown(address + array.byteLength, HUGE_PAGE_SIZE) - start, LINUX_MADV_HUGEPAGE);
  return array;
}
