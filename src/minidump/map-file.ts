import { fstatSync } from 'node:fs';
import { createRequire } from 'node:module';
import type Koffi from 'koffi';

const PROT_READ = 1;
const MAP_PRIVATE = 2;

const unmapWhenCollected = new FinalizationRegistry<() => void>((unmap) => unmap());

/** A whole file, read-only, as memory. Undefined on a host without koffi or mmap. */
export function mapFile(descriptor: number): ArrayBuffer | undefined {
  try {
    const koffi = createRequire(import.meta.url)('koffi') as typeof Koffi;
    const libc = koffi.load(null);
    const mmap = libc.func('intptr_t mmap(intptr_t, size_t, int, int, int, int64_t)') as (...args: number[]) => number;
    const munmap = libc.func('int munmap(intptr_t, size_t)') as (address: number, size: number) => number;
    const { size } = fstatSync(descriptor);
    const address = mmap(0, size, PROT_READ, MAP_PRIVATE, descriptor, 0);
    if (address === -1) return undefined;
    const buffer = koffi.view(BigInt(address), size);
    unmapWhenCollected.register(buffer, () => munmap(address, size));
    return buffer;
  } catch {
    return undefined;
  }
}
