// The records that the runtime links on a thread's stack wherever managed code calls native code.
import { DataError } from '../../../common/errors.js';
import { type Address, alignDown, alignUp, prefixedHex } from '../../../common/hex.js';
import { lazy } from '../../../common/memo.js';
import { FrameRegisters, type ThreadMachine } from '../../../images/unwind/frame-registers.js';
import type { NativeCode } from '../../../images/unwind/native-code.js';
import { type FrameStop, stopAfter } from '../../shared/frame-stop.js';
import type { BuiltinCode } from '../code/code.js';
import type { MethodDescs } from '../code/method-descs.js';
import type { Structs } from '../../layout/structs.js';
import { frameKinds, STORAGE } from './frame-kinds.js';
import { HelperFrames } from './helper-frames.js';
import { savedIn, type SavedRegisters } from './saved-registers.js';

export interface RuntimeFrame {
  readonly address: Address;
  readonly kind: string;
}

/** The datum of an InlinedCallFrame is then the target of a `calli`, and no MethodDesc. */
const CALLI_TAG = 1;
/** Flags of the IL stubs that call native code for no method (vm/method.hpp). */
const STUB_OF_DELEGATE_OR_CALLI = 0x30000;
const STACK_ALIGNMENT = 16;
/** On x86, the datum of an InlinedCallFrame is the size of the call's arguments if it is below this. */
const LOWEST_X86_METHOD = 0x1_0000;

/** The bytes of arguments that the method which a Frame is calling will pop, as x86 code does. */
export type PoppedBytes = (frame: RuntimeFrame, methodDesc: Address) => number;

/** The return address and the saved registers of the call that a Frame stands for. */
export function transitionBlockOf(structs: Structs, { address, kind }: RuntimeFrame): Address {
  return kind === 'MulticastFrame'
    ? address + structs.offset('MulticastFrame.TransitionBlock')
    : structs.pointer(address, 'FramedMethodFrame.TransitionBlockPtr');
}

export class RuntimeFrames {
  private readonly methods: MethodDescs;
  private readonly helpers: HelperFrames;
  private readonly kinds = lazy(() => frameKinds(this.structs));

  constructor(
    private readonly structs: Structs,
    code: BuiltinCode,
    native: NativeCode,
    private readonly poppedBytes: PoppedBytes,
  ) {
    this.methods = code.descs;
    this.helpers = new HelperFrames(structs, code, native);
  }

  first(thread: Address): RuntimeFrame | undefined {
    return this.at(this.structs.pointer(thread, 'Thread.Frame'));
  }

  next({ address }: RuntimeFrame): RuntimeFrame | undefined {
    return this.at(this.structs.pointer(address, 'Frame.Next'));
  }

  /** Undefined for a Frame that only marks a place, and for a P/Invoke's Frame while no call is under way. */
  callerOf({ address, kind }: RuntimeFrame, machine: ThreadMachine): FrameRegisters | undefined {
    const { structs } = this;
    switch (STORAGE[kind]) {
      case 'inlinedCall': {
        const ip = structs.pointer(address, 'InlinedCallFrame.CallerReturnAddress');
        if (ip === 0) return undefined;
        const sp = structs.pointer(address, 'InlinedCallFrame.CallSiteSP') + this.nativeArgumentBytes(address);
        const caller = FrameRegisters.at(machine, ip, sp);
        caller.restore(machine.processor.framePointer, address + structs.offset('InlinedCallFrame.CalleeSavedFP'));
        return caller;
      }
      case 'transitionBlock': {
        const block = transitionBlockOf(structs, { address, kind });
        const ip = structs.pointer(block, 'TransitionBlock.ReturnAddress');
        const popped = this.isX86 ? this.poppedBytes({ address, kind }, this.methodOf({ address, kind }, 0)) : 0;
        const caller = FrameRegisters.at(machine, ip, block + structs.size('TransitionBlock') + popped);
        return this.withSaved(caller, block + structs.offset('TransitionBlock.CalleeSavedRegisters'));
      }
      case 'resumable':
        return FrameRegisters.ofContext(machine, structs.pointer(address, 'ResumableFrame.TargetContextPtr'));
      case 'faulting': {
        if (structs.has('FaultingExceptionFrame.TargetContext'))
          return FrameRegisters.ofContext(machine, address + structs.offset('FaultingExceptionFrame.TargetContext'));
        const ip = structs.pointer(address, 'FaultingExceptionFrame.ReturnAddress');
        const caller = FrameRegisters.at(machine, ip, structs.pointer(address, 'FaultingExceptionFrame.Sp'));
        return this.withSaved(caller, address + structs.offset('FaultingExceptionFrame.CalleeSavedRegisters'));
      }
      case 'tailCall': {
        const ip = structs.pointer(address, 'TailCallFrame.ReturnAddress');
        const caller = FrameRegisters.at(machine, ip, address + structs.size('TailCallFrame'));
        return this.withSaved(caller, address + structs.offset('TailCallFrame.CalleeSavedRegisters'));
      }
      case 'thrown':
        return this.thrower(address, machine);
      case 'helper':
        return this.helpers.callerOf(address, machine);
      case 'funcEval': {
        const evaluation = structs.pointer(address, 'FuncEvalFrame.DebuggerEvalPtr');
        const hasInterrupted = structs.has('DebuggerEval.EvalUsesHijack')
          ? structs.u8(evaluation, 'DebuggerEval.EvalUsesHijack') !== 0
          : !structs.has('DebuggerEval.EvalDuringException') ||
            structs.u8(evaluation, 'DebuggerEval.EvalDuringException') === 0;
        if (!hasInterrupted) return undefined;
        const caller = FrameRegisters.ofContext(machine, evaluation + structs.offset('DebuggerEval.TargetContext'));
        // An evaluation that began at an exception has an empty context.
        return caller.ip === 0 ? undefined : caller;
      }
      case 'hijack':
        return this.hijacked(address, machine);
      case 'none':
        return undefined;
    }
  }

  /** Why the managed frame that this one leads to is not running. */
  stopAfter({ address, kind }: RuntimeFrame): FrameStop {
    return STORAGE[kind] === 'helper' && this.helpers.isThrowing(address) ? 'thrown' : stopAfter(kind);
  }

  /** The method being called, or 0. `host` is the method whose own stack frame holds this Frame, where that is known. */
  methodOf({ address, kind }: RuntimeFrame, host: Address): Address {
    const { structs } = this;
    if (STORAGE[kind] === 'inlinedCall') {
      // The stub is shared, and keeps the P/Invoke that it was called for in the Frame or just past it.
      if (this.isPInvokeStub(host)) {
        return structs.has('InlinedCallFrame.StubSecretArg')
          ? structs.pointer(address, 'InlinedCallFrame.StubSecretArg')
          : structs.memory.pointer(address + structs.size('InlinedCallFrame'));
      }
      const datum = structs.pointer(address, 'InlinedCallFrame.Datum');
      const isCalling = structs.pointer(address, 'InlinedCallFrame.CallerReturnAddress') !== 0;
      const isMethod = this.isX86 ? datum >= LOWEST_X86_METHOD : !(datum & CALLI_TAG);
      return isCalling && isMethod ? alignDown(datum, structs.pointerSize) : 0;
    }
    if (STORAGE[kind] === 'helper') return this.helpers.methodOf(address);
    if (STORAGE[kind] !== 'transitionBlock') return 0;
    if (kind === 'MulticastFrame') return structs.pointer(address, 'MulticastFrame.MethodDesc');
    const method = structs.pointer(address, 'FramedMethodFrame.MethodDescPtr');
    if (method !== 0 || kind !== 'StubDispatchFrame') return method;
    const type = structs.pointer(address, 'StubDispatchFrame.RepresentativeMTPtr');
    const slot = structs.u32(address, 'StubDispatchFrame.RepresentativeSlot');
    const candidates = type === 0 ? [] : [...this.methods.introducedBy(type)];
    return candidates.find((candidate) => this.methods.at(candidate)?.slot === slot) ?? 0;
  }

  private at(address: Address): RuntimeFrame | undefined {
    // The list ends in -1.
    if (address === 0 || this.structs.memory.isBeyondAddresses(address)) return undefined;
    const kind = this.kinds().get(this.structs.memory.pointer(address));
    if (!kind) throw new DataError(`the runtime's frame at ${prefixedHex(address)} is of no known kind`);
    return { address, kind };
  }

  private get isX86(): boolean {
    return this.structs.layout.architecture === 'x86';
  }

  /** x86 code without funclets goes on above the arguments that it has pushed for a P/Invoke. */
  private nativeArgumentBytes(frame: Address): number {
    const { structs } = this;
    if (!structs.has('PInvokeMethodDesc.StackArgumentSize')) return 0;
    const datum = structs.pointer(frame, 'InlinedCallFrame.Datum');
    return datum < LOWEST_X86_METHOD ? datum : structs.u16(datum, 'PInvokeMethodDesc.StackArgumentSize');
  }

  private isPInvokeStub(method: Address): boolean {
    const { structs } = this;
    if (!this.methods.at(method)?.isIlStub) return false;
    const flags = structs.u32(method, 'StoredSigMethodDesc.ExtendedFlags');
    if (flags & STUB_OF_DELEGATE_OR_CALLI) return false;
    return (flags & structs.constant('ILStubTypeMask')) === structs.constant('PInvokeILStubType');
  }

  /** A collection updates the saved registers through these pointers, so they win over the context's copies. */
  private thrower(frame: Address, machine: ThreadMachine): FrameRegisters {
    const { structs } = this;
    const { calleeSaved, firstVectorRegister } = machine.processor;
    const context = frame + structs.offset('SoftwareExceptionFrame.TargetContext');
    const caller = FrameRegisters.ofContext(machine, context, calleeSaved);
    const pointers = frame + structs.offset('SoftwareExceptionFrame.IntegerContextPointers');
    const offsets = this.isX86
      ? savedIn(structs, 'ContextPointers', machine.processor)
      : calleeSaved
          .filter((saved) => saved < firstVectorRegister)
          .map((saved) => [saved, (saved - structs.constant('FirstPointedRegister')) * structs.pointerSize]);
    for (const [register, offset] of offsets) {
      const home = structs.memory.pointer(pointers + offset);
      if (home !== 0) caller.restore(register, home);
    }
    return caller;
  }

  private hijacked(frame: Address, machine: ThreadMachine): FrameRegisters {
    const { structs } = this;
    const saved = structs.pointer(frame, 'HijackFrame.HijackArgsPtr');
    const ip = structs.pointer(frame, 'HijackFrame.ReturnAddress');
    const size = structs.size('HijackArgs');
    if (this.isX86) return this.withSaved(FrameRegisters.at(machine, ip, saved + size), saved, 'HijackArgs');
    if (machine.processor.architecture === 'arm64') {
      return this.withSaved(
        FrameRegisters.at(machine, ip, saved + alignUp(size, STACK_ALIGNMENT)),
        saved,
        'HijackArgs',
      );
    }
    const sp = structs.has('HijackArgs.Rsp') ? structs.pointer(saved, 'HijackArgs.Rsp') : saved + size;
    return this.withSaved(
      FrameRegisters.at(machine, ip, sp),
      saved + structs.offset('HijackArgs.CalleeSavedRegisters'),
    );
  }

  private withSaved(
    caller: FrameRegisters,
    saved: Address,
    struct: SavedRegisters = 'CalleeSavedRegisters',
  ): FrameRegisters {
    for (const [register, offset] of savedIn(this.structs, struct, caller.machine.processor)) {
      caller.restore(register, saved + offset);
    }
    return caller;
  }
}
