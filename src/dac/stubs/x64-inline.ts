// The stubs of older runtimes that have their data among their instructions.
import type { Address } from '../../common/hex.js';
import { WORD_64 } from '../../common/sizes.js';
import type { Memory } from '../../minidump/memory.js';
import { bytesAt, match } from './byte-pattern.js';
import type { InlineStub } from './processor.js';

const Fixup = { call: 0xe8, jump: 0xe9, cold: 0x5e, bound: 0x5f };
const R10 = 0xba;

/** Before .NET 10 an entry for native callers, and a precode that swaps `this` with the return buffer, are such. */
export function inlineStub(memory: Memory, address: Address, hasInlinePrecodes: boolean): InlineStub | undefined {
  const bytes = bytesAt(memory, address);
  const entry = match(bytes, '?? ?? <data:8>  48 b8 <target:8>  48 ff e0');
  // When its delegate is collected, the thunk is rewritten to pass the block to a function that reports it.
  if (entry) return { kind: 'reversePInvoke', data: entry.data, target: entry.target, isCollected: bytes[1] !== R10 };
  const swap = match(bytes, '90  48 8b ??  48 8b ??  48 8b ??  90  e9 <distance:4> <methodDesc:8>');
  if (swap) {
    return { kind: 'returnBuffer', methodDesc: swap.methodDesc, target: address + swap.end - WORD_64 + swap.distance };
  }
  return hasInlinePrecodes ? (precode(memory, address, bytes) ?? callCounting(address, bytes)) : undefined;
}

function precode(memory: Memory, address: Address, bytes: Buffer): InlineStub | undefined {
  if (address % WORD_64 !== 0) return undefined;
  const stub = match(bytes, '49 ba <methodDesc:8>  ??  e9 <distance:4>');
  if (stub) return { kind: 'stubPrecode', methodDesc: stub.methodDesc, target: address + stub.end + stub.distance };

  const fixup = match(bytes, '?? <distance:4>');
  if (!fixup) return undefined;
  const [type, methodIndex, precodeIndex] = bytes.subarray(fixup.end);
  const isCold = bytes[0] === Fixup.call && type === Fixup.cold;
  if (!isCold && !(bytes[0] === Fixup.jump && type === Fixup.bound)) return undefined;
  // The precodes of a chunk are followed by the address of its first MethodDesc.
  const methodDesc = memory.pointer(address + (precodeIndex + 1) * WORD_64) + methodIndex * WORD_64;
  return { kind: 'fixupPrecode', methodDesc, target: isCold ? 0 : address + fixup.end + fixup.distance };
}

function callCounting(address: Address, bytes: Buffer): InlineStub | undefined {
  const near = match(bytes, '48 b8 <counter:8>  66 ff 08  0f 85 <distance:4>');
  const target = near
    ? address + near.end + near.distance
    : match(bytes, '48 b8 <counter:8>  66 ff 08  74 0c  48 b8 <target:8>  ff e0')?.target;
  return target ? { kind: 'callCounting', target } : undefined;
}
