import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import type { Move } from './move.js';
import type { InterleavedKind } from './processor.js';
import { isInRuntime, type StubRuntime } from './stub-runtime.js';

const Tag = { method: 3, pinvoke: 5, interpreter: 6, reverse: 7, returnBuffer: 8, helper: 10 };
/** Before .NET 10 the ordinary tag is the stub's first byte. */
const OlderTag = { x64: 0x4c, arm64: 0x4a, x86: 0xa1 };

/** `address` is that of the stub's code, and `data` that of its record on the data page. */
type Reader = (runtime: StubRuntime, address: Address, data: Address) => Move | undefined;

const READERS: Readonly<Record<InterleavedKind, Reader>> = { fixupPrecode, stubPrecode, callCounting };

/**
 * Follows the precode or call counting stub that starts at the address. The runtime fills a code page before it uses
 * the stubs there, so only valid data shows that a stub is in use.
 */
export function interleavedMove(runtime: StubRuntime, address: Address): Move | undefined {
  const { processor, target } = runtime;
  if (processor.stubPageSize === 0) return undefined;
  const kindAt = (start: Address): InterleavedKind | undefined =>
    start % target.memory.pointerSize !== 0
      ? undefined
      : target.memory.has(start)
        ? processor.interleavedKind(target.memory, start)
        : kindByData(runtime, start);
  const kind = kindAt(address);
  const move = kind && read(runtime, kind, address);
  if (move) return move;
  // A heap dump of .NET 8 has neither page of a call counting stub.
  const counted = target.memory.has(address) ? undefined : runtime.owner.countedCode?.(address);
  if (counted) return countingMove(runtime, address, counted);
  const start = address - processor.fixupOffset;
  const whole = kindAt(start) === 'fixupPrecode' ? read(runtime, 'fixupPrecode', start) : undefined;
  return whole && throughPrestub(runtime, { ...whole.hop, address });
}

/**
 * A heap dump has the data pages but not every code page. Data alone shows a stub only if the runtime keeps stubs at
 * that address, or if a neighbour has data of the same kind.
 */
function kindByData(runtime: StubRuntime, address: Address): InterleavedKind | undefined {
  const kind = (Object.keys(READERS) as InterleavedKind[]).find((candidate) => read(runtime, candidate, address));
  if (!kind || runtime.owner.regionAt(address) === 'interleaved') return kind;
  const size = runtime.processor.interleavedSizes[kind];
  return read(runtime, kind, address - size) || read(runtime, kind, address + size) ? kind : undefined;
}

function read(runtime: StubRuntime, kind: InterleavedKind, address: Address): Move | undefined {
  return ifReadable(() => READERS[kind](runtime, address, address + runtime.processor.stubPageSize));
}

function fixupPrecode(runtime: StubRuntime, address: Address, data: Address): Move | undefined {
  const { structs } = runtime;
  const to = structs.pointer(data, 'FixupPrecodeData.Target');
  const methodDesc = structs.pointer(data, 'FixupPrecodeData.MethodDesc');
  const prestub = structs.pointer(data, 'FixupPrecodeData.PrecodeFixupThunk');
  if (!isInRuntime(runtime, prestub) || !runtime.facets.code.method(methodDesc)) return undefined;
  const hop = { address, kind: 'fixupPrecode', methodDesc, nativeTarget: boundTarget(runtime, methodDesc) } as const;
  return to === address + runtime.processor.fixupOffset ? throughPrestub(runtime, hop) : { hop, to };
}

function callCounting(runtime: StubRuntime, address: Address, data: Address): Move | undefined {
  const { structs } = runtime;
  const counter = structs.pointer(data, 'CallCountingStubData.RemainingCallCountCell');
  const to = structs.pointer(data, 'CallCountingStubData.TargetForMethod');
  const helper = structs.pointer(data, 'CallCountingStubData.TargetForThresholdReached');
  return counter !== 0 && isInRuntime(runtime, helper) ? countingMove(runtime, address, to) : undefined;
}

export function countingMove({ facets }: StubRuntime, address: Address, to: Address): Move | undefined {
  const code = facets.code.codeAt(to);
  return code && { hop: { address, kind: 'callCounting', methodDesc: code.methodDesc }, to };
}

function stubPrecode(runtime: StubRuntime, address: Address, data: Address): Move | undefined {
  const { structs } = runtime;
  const { code } = runtime.facets;
  const argument = structs.pointer(data, 'StubPrecodeData.SecretParam');
  const to = structs.pointer(data, 'StubPrecodeData.Target');
  const tag = structs.pointer(data, 'StubPrecodeData.Type');
  switch (tag) {
    case Tag.method:
    case OlderTag.x64:
    case OlderTag.x86:
    case OlderTag.arm64: {
      if (!code.method(argument)) return undefined;
      const nativeTarget = boundTarget(runtime, argument);
      const hop = { address, kind: 'stubPrecode', methodDesc: argument, nativeTarget } as const;
      return isInRuntime(runtime, to) ? throughPrestub(runtime, hop) : { hop, to };
    }
    case Tag.pinvoke: {
      if (!code.method(argument)) return undefined;
      const nativeTarget = boundTarget(runtime, argument);
      const hop = { address, kind: 'pinvokeImport', methodDesc: argument, nativeTarget } as const;
      return { hop, to: nativeTarget ?? 'unbound' };
    }
    case Tag.returnBuffer: {
      const methodDesc = structs.pointer(argument, 'ThisPtrRetBufPrecodeData.MethodDesc');
      const hop = { address, kind: 'returnBuffer', methodDesc } as const;
      return (
        code.method(methodDesc) && {
          hop,
          to: structs.pointer(argument, 'ThisPtrRetBufPrecodeData.Target'),
          receiver: 0,
        }
      );
    }
    case Tag.reverse:
      return reverseEntry(runtime, address, argument, to);
    case Tag.interpreter:
    case Tag.helper: {
      const kind = tag === Tag.helper ? 'dynamicHelper' : 'interpreter';
      return isInRuntime(runtime, to) ? { hop: { address, kind }, to } : undefined;
    }
    default:
      return undefined;
  }
}

/** The prestub is also the target between two tiers, when the method does have code. */
export function throughPrestub({ facets }: StubRuntime, hop: Move['hop']): Move {
  return { hop, to: facets.code.method(hop.methodDesc ?? 0)?.nativeCode || 'noCode' };
}

/** Undefined unless the method is a P/Invoke, which shows in its pointing to an import precode that points back. */
function boundTarget({ processor, structs }: StubRuntime, methodDesc: Address): Address | undefined {
  if (!structs.has('PInvokeMethodDesc.ImportPrecode')) return undefined;
  return ifReadable(() => {
    const precode = structs.pointer(methodDesc, 'PInvokeMethodDesc.ImportPrecode');
    const data = precode + processor.stubPageSize;
    if (
      structs.pointer(data, 'StubPrecodeData.SecretParam') !== methodDesc ||
      structs.pointer(data, 'StubPrecodeData.Type') !== Tag.pinvoke
    )
      return undefined;
    const target = structs.has('PInvokeMethodDesc.Target')
      ? structs.pointer(methodDesc, 'PInvokeMethodDesc.Target')
      : structs.pointer(structs.pointer(methodDesc, 'PInvokeMethodDesc.WritableData'), 'PInvokeWritableData.Target');
    return target === precode ? undefined : target;
  });
}

/** Leads to the delegate's method, past the marshalling code that all delegates of one type share. */
export function reverseEntry(
  runtime: StubRuntime,
  address: Address,
  data: Address,
  marshaller: Address,
): Move | undefined {
  const { structs } = runtime;
  const { memory } = structs;
  if (!structs.has('UMEntryThunkData.ManagedTarget'))
    return { hop: { address, kind: 'reversePInvoke' }, to: marshaller };
  if (structs.has('UMEntryThunkData.Thunk') && structs.pointer(data, 'UMEntryThunkData.Thunk') !== address)
    return undefined;
  const handle = structs.pointer(data, 'UMEntryThunkData.DelegateHandle');
  // The runtime sets all bits of a handle that it has released.
  const isCollected = memory.isBeyondAddresses(handle) || (handle !== 0 && memory.pointer(handle) === 0);
  const to = structs.pointer(data, 'UMEntryThunkData.ManagedTarget') || marshaller;
  return { hop: { address, kind: 'reversePInvoke', isCollected }, to, receiver: 0 };
}
