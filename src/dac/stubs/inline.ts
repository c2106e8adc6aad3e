import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { countingMove, reverseEntry, throughPrestub } from './interleaved.js';
import type { Move } from './move.js';
import { isInRuntime, type StubRuntime } from './stub-runtime.js';

/** The stub at the address that has its data among its instructions. As with the others, that data must hold up. */
export function inlineMove(runtime: StubRuntime, address: Address): Move | undefined {
  return ifReadable(() => {
    const stub = runtime.processor.inlineStub(runtime.target.memory, address);
    if (!stub) return undefined;
    const { code } = runtime.facets;
    const { kind, target } = stub;
    if (kind === 'reversePInvoke') {
      const { structs } = runtime;
      const holdsCode = structs.has('UMEntryThunkData.Code');
      if (!holdsCode || address !== stub.data + structs.offset('UMEntryThunkData.Code')) return undefined;
      const move = reverseEntry(runtime, address, stub.data, target);
      return move && { ...move, hop: { ...move.hop, isCollected: stub.isCollected || move.hop.isCollected } };
    }
    if (kind === 'callCounting') return countingMove(runtime, address, target);
    if (!code.method(stub.methodDesc) || !runtime.owner.regionAt(address)) return undefined;
    const hop = { address, kind, methodDesc: stub.methodDesc };
    if (kind === 'returnBuffer') return { hop, to: target, receiver: 0 };
    const isPrestub = target === 0 || (kind === 'stubPrecode' && isInRuntime(runtime, target));
    return isPrestub ? throughPrestub(runtime, hop) : { hop, to: target };
  });
}
