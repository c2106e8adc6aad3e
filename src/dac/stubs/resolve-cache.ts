import type { Address } from '../../common/hex.js';
import type { Memory } from '../../minidump/memory.js';
import type { DispatchToken } from './processor.js';

const HASH_DIVISOR = 2 ** 12;

/** What a resolve stub knows: its cache, its token's share of the hash, and where an entry has each part. */
type ResolveStub = Record<'cache' | 'hash' | 'mask' | 'typeAt' | 'tokenAt' | 'targetAt', number>;

/** Tells whether a token of 64 bits, which lies at an address, is this one. */
export function wideTokenTest(memory: Memory, { slot, typeId }: DispatchToken): (address: Address) => boolean {
  return (address) => memory.i32(address) === slot && memory.i32(address + 4) === typeId;
}

/** The target that the stub would find in its cache for a receiver's type. */
export function resolveCache(
  memory: Memory,
  stub: ResolveStub,
  isToken: (address: Address) => boolean,
): (methodTable: Address) => Address | undefined {
  return (methodTable) => {
    const bucket = ((methodTable + Math.floor(methodTable / HASH_DIVISOR)) ^ stub.hash) & stub.mask;
    const entry = memory.pointer(stub.cache + bucket);

    const isHit = memory.pointer(entry + stub.typeAt) === methodTable;
    return isHit && isToken(entry + stub.tokenAt) ? memory.pointer(entry + stub.targetAt) : undefined;
  };
}
