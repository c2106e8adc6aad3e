// The references of managed frames on x86, by the rules of vm/gc_unwind_x86.inl.
import type { Address } from '../../../common/hex.js';
import { Register, X86_WORD } from '../../../images/gc-info/x86/header.js';
import { pointersAt } from '../../../images/gc-info/x86/pointer-table.js';
import { type FrameSlot, slotsAt } from '../../../images/gc-info/x86/slots.js';
import { X86Frame } from '../../../images/unwind/x86/method-frame.js';
import type { Memory } from '../../../minidump/memory.js';
import type { StackReference } from '../../access/roots.js';
import { isActiveStop } from '../../shared/frame-stop.js';
import type { ManagedFrame } from '../stacks/stack-walker.js';
import type { Duty } from './funclets.js';
import type { MethodFrames } from './method-frames.js';

const MOST_VARIABLE_WORDS = 1024;

/** A register, or with a `slot` the word at that address, which `register` leads to. */
interface Place {
  readonly register: number;
  readonly slot?: Address;
  readonly isInterior: boolean;
  readonly isPinned?: boolean;
  readonly isGuess?: boolean;
}

export class X86MethodFrames implements MethodFrames {
  isAtSafePoint({ registers, block, stop, unrecordedCallee }: ManagedFrame): boolean {
    if (stop !== 'interrupted' && !unrecordedCallee) return true;
    const { header, isInBody } = new X86Frame(registers, block);
    return (
      isInBody && header.isInterruptible && !slotsAt(registers.machine.memory, header, block.offset).isInNoGcRegion
    );
  }

  /** A callee pops its arguments, so they lie below the frame. */
  endOfOutgoingArguments({ registers }: ManagedFrame): Address {
    return registers.sp;
  }

  *references(
    managed: ManagedFrame,
    duty: Duty,
    savedResults?: ReadonlyMap<number, Address>,
  ): Generator<StackReference> {
    const { registers, block } = managed;
    const { memory, processor } = registers.machine;
    // Only the callee's GC info says what its result is.
    const result = savedResults?.get(Register.eax);
    const results: Place[] =
      result === undefined ? [] : [{ register: Register.esp, slot: result, isInterior: true, isGuess: true }];
    for (const { register, slot, isInterior, isPinned = false, isGuess } of [...results, ...placesIn(managed, duty)]) {
      const object = slot === undefined ? registers.pointer(register) : memory.pointer(slot);
      if (object === 0) continue;
      const place = {
        slot: slot ?? 0,
        register: processor.registerNames[register],
        offset: slot === undefined ? 0 : slot - registers.pointer(register),
      };
      yield {
        object,
        sp: registers.sp,
        ip: registers.ip,
        methodDesc: block.methodDesc,
        ...place,
        isInterior,
        isPinned,
        ...(isGuess && { isGuess }),
      };
    }
  }

  genericContext({ registers, block }: ManagedFrame): Address {
    const frame = new X86Frame(registers, block);
    const hasContext = frame.header.hasGenericContext && frame.isInBody && block.funcletStart === block.start;
    return hasContext ? registers.machine.memory.pointer(frame.contextSlot) : 0;
  }
}

function placesIn({ registers, block, stop, caller }: ManagedFrame, duty: Duty): Place[] {
  const { memory, processor } = registers.machine;
  const frame = new X86Frame(registers, block);
  const { header } = frame;
  const handlers = frame.handlers();
  // A running filter reports for the frame that it belongs to.
  if (!frame.isInBody || handlers?.filter === 'inner') return [];
  const offset = handlers?.filter === 'ended' ? handlers.filterEnd() - 1 : block.offset;
  const isActive = isActiveStop(stop);
  const base = frame.base();

  // A frame that has thrown or faulted goes on only in a handler, which finds nothing in registers.
  const pointers = stop === 'thrown' || stop === 'faulted' ? undefined : pointersAt(memory, header, offset, isActive);
  const inRegisters = pointers?.registers.filter(
    ({ register }) => isActive || processor.calleeSaved.includes(register),
  );
  const pushed = pointers?.arguments.map(({ offset: distance, isInterior }) => ({
    register: Register.esp,
    slot: (distance < 0 ? base : registers.sp) + distance,
    isInterior,
  }));

  const ownBytes = header.localBytes + header.savedRegisters.length * X86_WORD;
  const placeOf = ({ offset: distance, ...flags }: FrameSlot): Place => {
    // The arguments of an aligned frame are numbered as if no padding lay between them and the locals.
    const fromEbp =
      header.frame === 'ebp'
        ? distance
        : header.frame === 'aligned' && distance >= ownBytes
          ? distance - ownBytes
          : undefined;
    return fromEbp === undefined
      ? { register: Register.esp, slot: base + distance, ...flags }
      : { register: Register.ebp, slot: registers.pointer(Register.ebp) + fromEbp, ...flags };
  };
  const { untracked, tracked } = slotsAt(memory, header, isActive ? offset : offset - 1);
  const inFrame = [...(duty.kind === 'filter' ? [] : untracked), ...tracked].map(placeOf);
  return [
    ...(inRegisters ?? []),
    ...(pushed ?? []),
    ...inFrame,
    ...(header.isVarArgs && caller ? variableArguments(caller.sp, memory) : []),
  ];
}

/** No GC info describes the arguments of a varargs method. The last of them is a record that starts with their size. */
function variableArguments(first: Address, memory: Memory): Place[] {
  const length = Math.min(memory.u32(memory.pointer(first)) / X86_WORD, MOST_VARIABLE_WORDS);
  return Array.from({ length }, (_, index) => ({
    register: Register.esp,
    slot: first + index * X86_WORD,
    isInterior: true,
    isGuess: true,
  }));
}
