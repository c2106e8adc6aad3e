import { DataError } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { type ManagedObject, referencedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { directCallee } from '../../images/unwind/x64-calls.js';

const LAST_OF_EARLIER_THROW = 1;

/** A frame that the runtime noted while the exception passed through it. */
export interface ThrownFrame {
  /** An address inside the instruction that threw, faulted or called. It is not a return address. */
  readonly ip: Address;
  readonly sp: Address;
  readonly methodDesc: Address;
  /** The exception was caught here, and thrown again later by an await or ExceptionDispatchInfo. */
  readonly endsEarlierThrow: boolean;
}

/** The frames of an exception's trace, innermost first. An exception that was never thrown has none. */
export function storedTraceAt(clr: ManagedProcess, reference: Address): ThrownFrame[] {
  const bytes = traceBytes(clr, reference);
  if (!bytes || bytes.length === 0) return [];
  const { memory } = clr;
  const { arrayData, traceElement } = clr.objectLayout;
  // The sizes differ only in a 32-bit process, whose engine always knows the version.
  const traceHeaderSize =
    clr.objectLayout[clr.access.majorVersion === 8 ? 'traceHeaderSizeBefore9' : 'traceHeaderSize'];
  const header = bytes.address + arrayData;
  const count = memory.u32(header);
  if (bytes.type.record.componentSize !== 1 || traceHeaderSize + count * traceElement.size > bytes.length)
    throw new DataError(`the stack trace at ${prefixedHex(bytes.address)} is damaged`);
  const frames: ThrownFrame[] = [];
  for (let element = header + traceHeaderSize; frames.length < count; element += traceElement.size) {
    frames.push({
      ip: memory.pointer(element + traceElement.ip),
      sp: memory.pointer(element + traceElement.sp),
      methodDesc: memory.pointer(element + traceElement.methodDesc),
      endsEarlierThrow: (memory.u32(element + traceElement.flags) & LAST_OF_EARLIER_THROW) !== 0,
    });
  }
  return frames;
}

/** Native AOT stores only the addresses, with a mark after each earlier throw. It keeps no stack pointers. */
export function storedAddressesAt(clr: ManagedProcess, reference: Address, count: number): ThrownFrame[] {
  const array = referencedObject(clr, reference);
  if (!array) return [];
  const { memory, objectLayout, access } = clr;
  if (count < 0 || count > array.length) throw new DataError(`the stack trace at ${prefixedHex(reference)} is damaged`);
  const addressAt = (index: number): Address =>
    index < count ? memory.pointer(reference + objectLayout.arrayData + index * memory.pointerSize) : 0;
  return Array.from({ length: count }, (_, index) => addressAt(index)).flatMap((address, index) => {
    if (address === LAST_OF_EARLIER_THROW) return [];
    // A throw calls the runtime directly. Any other first address is that of an instruction which faulted.
    const ip = index > 0 || directCallee(memory, address) !== undefined ? address - 1 : address;
    const methodDesc = access.code.codeAt(ip)?.methodDesc ?? 0;
    return { ip, sp: 0, methodDesc, endsEarlierThrow: addressAt(index + 1) === LAST_OF_EARLIER_THROW };
  });
}

/** A trace through dynamic or collectible code is an object[]: the bytes, and then what keeps that code alive. */
function traceBytes(clr: ManagedProcess, reference: Address): ManagedObject | undefined {
  const trace = referencedObject(clr, reference);
  if (!trace?.type.record.containsPointers || trace.length === 0) return trace;
  return referencedObject(clr, clr.memory.pointer(trace.address + clr.objectLayout.arrayData));
}
