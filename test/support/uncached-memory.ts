import { Memory } from '../../src/minidump/memory.js';
import { bufferSource } from './dump-builder-bytes.js';

/** A Memory over bytes that a test goes on changing. It also costs nothing to make. */
export function uncachedMemory(bytes: Buffer): Memory {
  return Object.assign(Object.create(Memory.prototype), { source: bufferSource(bytes, 0), cacheOffset: () => -1 });
}
