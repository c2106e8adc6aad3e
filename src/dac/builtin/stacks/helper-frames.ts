// On .NET 8 and 9 a helper notes only its own registers. Those of its managed caller are found by unwinding native code.
import { DataError, ifReadable } from '../../../common/errors.js';
import { type Address, prefixedHex } from '../../../common/hex.js';
import { followList } from '../../../common/linked-list.js';
import { memoize } from '../../../common/memo.js';
import { FrameRegisters, type ThreadMachine } from '../../../images/unwind/frame-registers.js';
import type { NativeCode } from '../../../images/unwind/native-code.js';
import type { BuiltinCode } from '../code/code.js';
import type { Structs } from '../../layout/structs.js';
import { appDomainVtableSlot } from './frame-kinds.js';
import { savedIn } from './saved-registers.js';

const Attributes = { throws: 1, twoCallsDeep: 0x10, exactDepth: 0x20 };
const DEEPEST_HELPER = 64;

export class HelperFrames {
  constructor(
    private readonly structs: Structs,
    private readonly code: BuiltinCode,
    private readonly native: NativeCode,
  ) {}

  isThrowing(frame: Address): boolean {
    return (this.structs.u32(frame, 'HelperMethodFrame.Attributes') & Attributes.throws) !== 0;
  }

  callerOf(frame: Address, machine: ThreadMachine): FrameRegisters {
    const { structs } = this;
    const { processor } = machine;
    const state = frame + structs.offset('HelperMethodFrame.MachState');
    const order = processor.architecture !== 'x64' ? 'MachStateRegisters' : 'CalleeSavedRegisters';
    const saved = savedIn(structs, order, processor);
    const read = (field: 'Ip' | 'Sp' | 'CaptureIp' | 'CaptureSp'): Address =>
      structs.pointer(state, `MachState.${field}`);

    if (this.isUnwound(frame)) {
      const ip = structs.has('MachState.Ip')
        ? read('Ip')
        : structs.memory.pointer(structs.pointer(state, 'MachState.ReturnAddressPtr'));
      const caller = FrameRegisters.at(machine, ip, read('Sp'));
      const pointers = state + structs.offset('MachState.Pointers');
      for (const [register, offset] of saved) caller.restore(register, structs.memory.pointer(pointers + offset));
      return caller;
    }
    // SP was noted inside a call, which on x64 and x86 had pushed its return address.
    const sp = read('CaptureSp') + (processor.linkRegister === undefined ? structs.pointerSize : 0);
    const helper = FrameRegisters.at(machine, read('CaptureIp'), sp);
    const captured = state + structs.offset('MachState.Captured');
    for (const [register, offset] of saved) helper.restore(register, captured + offset);
    if (structs.has('MachState.CaptureFp'))
      helper.restore(processor.framePointer, state + structs.offset('MachState.CaptureFp'));
    return this.leave(frame, helper);
  }

  /** The method that the helper implements; 0 for one that only compiled code calls. */
  methodOf(frame: Address): Address {
    if (this.isUnwound(frame)) return this.structs.pointer(frame, 'HelperMethodFrame.MethodDesc');
    const entry = this.structs.pointer(frame, 'HelperMethodFrame.FCallEntry');
    return entry && this.methodImplementedAt(entry);
  }

  /** Whether a collection or an exception has already made the runtime do the unwinding. */
  private isUnwound(frame: Address): boolean {
    const { structs } = this;
    const state = frame + structs.offset('HelperMethodFrame.MachState');
    return structs.has('MachState.IsValid')
      ? structs.u32(state, 'MachState.IsValid') !== 0
      : structs.pointer(state, 'MachState.ReturnAddressPtr') !== 0;
  }

  private leave(frame: Address, helper: FrameRegisters): FrameRegisters {
    const attributes = this.structs.u32(frame, 'HelperMethodFrame.Attributes');
    const isFCall = this.structs.pointer(frame, 'HelperMethodFrame.FCallEntry') !== 0;
    const exactDepth = attributes & Attributes.twoCallsDeep ? 2 : 1;
    const isExact = isFCall || (attributes & Attributes.exactDepth) !== 0;
    let registers: FrameRegisters | undefined = helper;
    for (let depth = 1; registers && depth <= DEEPEST_HELPER; depth++) {
      registers = this.native.callerOf({ registers, isActive: false })?.registers;
      if (registers && (isExact ? depth === exactDepth : this.code.map.blockAt(registers.ip))) return registers;
    }
    throw new DataError(`the helper of the frame at ${prefixedHex(frame)} has no managed caller`);
  }

  /** The hash table's slot in g_dacTable moves from patch to patch, so each variable is tried until one has the entry. */
  private readonly methodImplementedAt = memoize((entry: Address): Address => {
    const { structs } = this;
    const bucket = (entry % structs.constant('FCallHashSize')) * structs.pointerSize;
    const lookUp = (table: Address): Address | undefined => {
      const next = (node: Address): Address => structs.pointer(node, 'ECHash.Next');
      for (const node of followList('helpers', structs.memory.pointer(table + bucket), next)) {
        if (structs.pointer(node, 'ECHash.Implementation') === entry) return structs.pointer(node, 'ECHash.MethodDesc');
      }
      return undefined;
    };
    for (let slot = appDomainVtableSlot(structs); slot >= 0; slot--) {
      const method = ifReadable(() => lookUp(structs.dacTableEntry(slot)));
      if (method && ifReadable(() => this.code.descs.at(method))) return method;
    }
    return 0;
  });
}
