import type { Address } from '../../common/hex.js';
import type { Memory } from '../../minidump/memory.js';
import { match } from './byte-pattern.js';
import type { DispatchToken } from './processor.js';

const HASH_DIVISOR = 2 ** 12;

/** What a resolve stub knows: its cache, its token's share of the hash, and where an entry has each part. */
type ResolveStub = DispatchToken & Record<'cache' | 'hash' | 'mask' | 'typeAt' | 'tokenAt' | 'targetAt', number>;

/** The target that the stub would find in its cache for a receiver's type. */
export function resolveCache(memory: Memory, stub: ResolveStub): (methodTable: Address) => Address | undefined {
  return (methodTable) => {
    const bucket = ((methodTable + Math.floor(methodTable / HASH_DIVISOR)) ^ stub.hash) & stub.mask;
    const entry = memory.pointer(stub.cache + bucket);
    const token = match(memory.bytes(entry + stub.tokenAt, 8), '<slot:4> <typeId:4>');
    const isHit = memory.pointer(entry + stub.typeAt) === methodTable;
    return isHit && token?.slot === stub.slot && token.typeId === stub.typeId
      ? memory.pointer(entry + stub.targetAt)
      : undefined;
  };
}
