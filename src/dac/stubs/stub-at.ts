import { CommandError, ifReadable } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import type { StubCall, StubEnd } from '../access/stubs.js';
import { importCellAt, isHeldByImportCell } from './import-cells.js';
import { inlineMove } from './inline.js';
import { interleavedMove } from './interleaved.js';
import type { Move } from './move.js';
import type { StubCode } from './processor.js';
import type { StubRuntime } from './stub-runtime.js';
import { interfaceOf, receiverType, slotOf, virtualSlot } from './virtual-calls.js';

/** What a call does at the address: the move of the stub there, or what is there instead of one. */
export function stubAt(runtime: StubRuntime, address: Address, call: StubCall): Move | StubEnd {
  const { target, facets, owner, processor } = runtime;
  const cell = importCellAt(runtime, address);
  if (cell) {
    const to = ifReadable(() => target.memory.pointer(address)) ?? 'missing';
    return { hop: { address, kind: 'importCell', importName: cell.name }, to: to || 'unbound' };
  }
  if (facets.code.codeAt(address)) return 'code';
  const vouched = interleavedMove(runtime, address) ?? inlineMove(runtime, address);
  if (vouched) return vouched;

  const region = owner.regionAt(address) ?? (isDynamicHelper(runtime, address) ? 'dynamicHelper' : undefined);
  if (!region) return 'native';
  if (!target.memory.has(address)) return 'missing';
  const code = processor.decode(target.memory, address, region);
  return code ? moveOf(runtime, address, code, call) : 'unknown';
}

/**
 * Like `stubAt`, for an address that a stub led to. Outside every image, memory that the dump lacks may well be another
 * stub.
 */
export function nextAt(runtime: StubRuntime, address: Address, call: StubCall): Move | StubEnd {
  const found = stubAt(runtime, address, call);
  return found === 'native' && !runtime.target.memory.has(address) && !isInImage(runtime, address) ? 'missing' : found;
}

function isInImage({ target }: StubRuntime, address: Address): boolean {
  return target.dump.modules.some(({ base, size }) => address >= base && address < base + size);
}

/** The DAC does not own up to these. An import cell that leads outside every image vouches for one. */
function isDynamicHelper(runtime: StubRuntime, address: Address): boolean {
  const { target, processor } = runtime;
  return (
    processor.decode(target.memory, address, 'dynamicHelper') !== undefined &&
    !isInImage(runtime, address) &&
    isHeldByImportCell(runtime, address)
  );
}

function moveOf(runtime: StubRuntime, address: Address, code: StubCode, { receiver, registers }: StubCall): Move {
  const hop = { address, kind: code.kind };
  switch (code.kind) {
    case 'jump':
      return { hop, to: code.target };
    case 'unboxing':
    case 'instantiating':
    case 'dynamicHelper':
      return { hop, to: code.target ?? 'returns', receiver: 0 };
    case 'dispatch': {
      const { expectedType } = code;
      const isHit = receiver === undefined || receiverType(runtime, receiver).methodTable === expectedType;
      return { hop: { ...hop, expectedType }, to: isHit ? code.target : code.miss };
    }
    case 'lookup':
    case 'resolve':
    case 'vtable':
      return virtualMove(runtime, address, code, receiver);
    case 'shuffle': {
      if (receiver === undefined) return { hop, to: 'needsReceiver' };
      const next = code.nextReceiver === undefined ? undefined : registers?.[code.nextReceiver];
      return { hop, to: delegateTarget(runtime, receiver, code.targetOffset), receiver: Number(next ?? 0) };
    }
    case 'delayLoad': {
      const cell = registers && ifReadable(() => code.cell(registers));
      return { hop: { ...hop, importName: cell ? importCellAt(runtime, cell)?.name : undefined }, to: 'unbound' };
    }
  }
}

function virtualMove(
  runtime: StubRuntime,
  address: Address,
  code: Extract<StubCode, { token: unknown }>,
  receiver: Address | undefined,
): Move {
  const { kind, token } = code;
  const interfaceType = interfaceOf(runtime, token);
  const methodDesc = interfaceType && ifReadable(() => slotOf(runtime, interfaceType, token.slot))?.methodDesc;
  const hop = { address, kind, slot: token.slot, interfaceType, methodDesc };
  if (receiver === undefined) return { hop, to: 'needsReceiver' };

  const type = receiverType(runtime, receiver);
  const cached = kind === 'resolve' ? ifReadable(() => code.cached(type.methodTable)) : undefined;
  if (cached) return { hop, to: cached };
  const slot = virtualSlot(runtime, type, token);
  if (!slot) return { hop, to: 'unbound' };
  // A slot stays empty until something asks for its method's entry point.
  return slot.entryPoint
    ? { hop, to: slot.entryPoint }
    : { hop: { ...hop, methodDesc: slot.methodDesc }, to: 'noCode' };
}

function delegateTarget(runtime: StubRuntime, delegate: Address, offset: number): Address {
  const { parent } = receiverType(runtime, delegate);
  const isDelegate = parent !== 0 && (runtime.facets.types.name(parent) ?? 'Delegate').endsWith('Delegate');
  const target = isDelegate ? runtime.target.memory.pointer(delegate + offset) : 0;
  if (target === 0) throw new CommandError(`the receiver, ${prefixedHex(delegate)}, is not a static or open delegate.`);
  return target;
}
