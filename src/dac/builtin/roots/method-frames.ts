import { DataError } from '../../../common/errors.js';
import { type Address, prefixedHex } from '../../../common/hex.js';
import { encodingOf } from '../../../images/gc-info/encoding.js';
import { GcInfo, type Suspension } from '../../../images/gc-info/gc-info.js';
import type { Slot } from '../../../images/gc-info/slots.js';
import type { FrameRegisters } from '../../../images/unwind/frame-registers.js';
import type { StackReference } from '../../access/roots.js';
import type { FrameStop } from '../../shared/frame-stop.js';
import type { Target } from '../../target/target.js';
import type { CodeBlock } from '../code/code-map.js';
import type { ManagedFrame as WalkedMethod } from '../stacks/stack-walker.js';
import type { Duty } from './funclets.js';

const SUSPENSIONS: Readonly<Record<FrameStop, Suspension>> = {
  call: 'call',
  interrupted: 'active',
  hijacked: 'active',
  thrown: 'aborted',
  faulted: 'aborted',
};

const LONGEST_GUESS = 8 << 20;

type Block = Pick<CodeBlock, 'methodDesc' | 'start' | 'offset' | 'funcletStart' | 'gcInfo' | 'gcInfoVersion'>;
type ManagedFrame = Omit<WalkedMethod, 'kind' | 'block'> & { readonly block: Block };
type Place = Pick<StackReference, 'slot' | 'register' | 'offset'>;

/** The references of managed frames, by their GC info. */
export type MethodFrames = Pick<WideMethodFrames, keyof WideMethodFrames>;

/** For x64 and arm64, whose GC info has one format. */
export class WideMethodFrames {
  private readonly decoded = new Map<Address, GcInfo>();

  constructor(private readonly target: Target) {}

  /** False for a running method that was stopped between the places that its GC info describes, or called a helper there. */
  isAtSafePoint({ block, stop, unrecordedCallee }: ManagedFrame): boolean {
    if (stop !== 'interrupted' && !unrecordedCallee) return true;
    return this.gcInfoOf(block).liveAt(block.offset, SUSPENSIONS[stop]) !== undefined;
  }

  /** The arguments that a method passes on the stack lie below this address, and it does not report them. */
  endOfOutgoingArguments({ block, registers }: ManagedFrame): Address {
    return registers.sp + this.gcInfoOf(block).header.outgoingAreaSize;
  }

  /** `savedResults`: where the runtime put the registers of a result, by number, when it caught the frame's callee returning. */
  *references(frame: ManagedFrame, duty: Duty, savedResults?: ReadonlyMap<number, Address>): Generator<StackReference> {
    const { block, registers } = frame;
    const info = this.gcInfoOf(block);
    const isResultUndescribed = frame.stop === 'hijacked' && info.encoding.callBias !== 0;
    const suspension = isResultUndescribed ? 'call' : SUSPENSIONS[frame.stop];
    const tracked =
      duty.kind === 'resumes'
        ? info.liveAt(info.nextInterruptible(duty.offset) ?? duty.offset, 'active')
        : info.liveAt(block.offset, suspension);
    // Code with a handler is interruptible throughout, so such a frame can never run again. Before .NET 10, its
    // untracked slots count all the same, unless it has an interruptible part.
    const keepsUntracked = info.encoding.callBias !== 0 && info.header.ranges.length === 0;
    if (!tracked && suspension === 'aborted' && !keepsUntracked) return;

    const { calleeSaved } = registers.machine.processor;
    const isLostInCall = (slot: Slot): boolean =>
      slot.base === 'register'
        ? !calleeSaved.includes(slot.register)
        : placeOf(frame, info, slot).slot < registers.sp + info.header.outgoingAreaSize;
    const live = [
      ...(tracked ?? []).filter((slot) => suspension === 'active' || !isLostInCall(slot)),
      ...(duty.kind === 'filter' ? [] : info.slots.untracked),
    ];
    const { memory } = this.target;
    const valueOf = (register: number): Address => {
      const saved = savedResults?.get(register);
      return saved === undefined ? registers.pointer(register) : memory.pointer(saved);
    };
    // Before .NET 10, only the callee's GC info says what its result is.
    for (const [number, slot] of isResultUndescribed ? (savedResults ?? []) : []) {
      const [object, register] = [memory.pointer(slot), registers.machine.processor.registerNames[number]];
      const { sp, ip } = registers;
      const guess = { isInterior: true, isPinned: false, isGuess: true };
      if (object !== 0) yield { object, slot, register, sp, ip, methodDesc: block.methodDesc, ...guess };
    }
    for (const slot of live) {
      const place = placeOf(frame, info, slot);
      const object = slot.base === 'register' ? valueOf(slot.register) : memory.pointer(place.slot);
      if (object === 0) continue;
      const { isInterior, isPinned } = slot;
      yield {
        object,
        sp: registers.sp,
        ip: registers.ip,
        methodDesc: block.methodDesc,
        ...place,
        isInterior,
        isPinned,
      };
    }
  }

  /** The hidden argument of shared generic code; 0 for other code. A funclet leaves it to its parent. */
  genericContext(frame: ManagedFrame): Address {
    const { block } = frame;
    const info = this.gcInfoOf(block);
    const { genericContext } = info.header;
    if (!genericContext || block.offset < genericContext.prologSize || block.funcletStart !== block.start) return 0;
    const base = info.encoding.hasPspSlot ? 'callerSp' : 'frame';
    const { slot } = placeOf(frame, info, { base, offset: genericContext.offset, isInterior: false, isPinned: false });
    return this.target.memory.pointer(slot);
  }

  private gcInfoOf({ gcInfo, gcInfoVersion }: Block): GcInfo {
    const { memory, dump } = this.target;
    const info = this.decoded.get(gcInfo) ?? new GcInfo(memory, gcInfo, encodingOf(dump.architecture, gcInfoVersion));
    this.decoded.set(gcInfo, info);
    return info;
  }
}

function placeOf({ registers, caller }: ManagedFrame, info: GcInfo, slot: Slot): Place {
  const { registerNames, stackPointer } = registers.machine.processor;
  if (slot.base === 'register') return { slot: 0, register: registerNames[slot.register], offset: 0 };
  const { offset } = slot;
  if (slot.base === 'callerSp') {
    if (!caller) throw new DataError(`the frame at ${prefixedHex(registers.sp)} has no known end`);
    return { slot: caller.sp + offset, register: `caller.${registerNames[stackPointer]}`, offset };
  }
  const base = slot.base === 'frame' ? (info.header.stackBaseRegister ?? stackPointer) : stackPointer;
  return { slot: registers.pointer(base) + offset, register: registerNames[base], offset };
}

/** Guesses that each register, and each word of the stack from there up to `end`, may be a reference. */
export function everyWord(registers: FrameRegisters, end: Address, methodDesc: Address): StackReference[] {
  const { sp, ip, machine } = registers;
  const { registerNames, firstVectorRegister, stackPointer } = machine.processor;
  if (end < sp || end - sp > LONGEST_GUESS) return [];
  const inRegisters = registerNames
    .slice(0, firstVectorRegister)
    .map((register, number) => ({ object: Number(registers.value(number) ?? 0), slot: 0, register, offset: 0 }));
  const onStack = Array.from({ length: Math.floor((end - sp) / machine.memory.pointerSize) }, (_, index) => {
    const offset = index * machine.memory.pointerSize;
    return {
      object: machine.memory.pointer(sp + offset),
      slot: sp + offset,
      register: registerNames[stackPointer],
      offset,
    };
  });
  return [...inRegisters, ...onStack]
    .filter(({ object }) => object !== 0)
    .map((word) => ({ ...word, sp, ip, methodDesc, isInterior: true, isPinned: false, isGuess: true }));
}
