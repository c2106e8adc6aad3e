// The records that the runtime links on a thread's stack wherever managed code calls native code.
import { DataError, ifReadable } from '../../../common/errors.js';
import { type Address, alignDown, prefixedHex } from '../../../common/hex.js';
import { lazy } from '../../../common/memo.js';
import { FrameRegisters, type ThreadMachine } from '../../../images/unwind/frame-registers.js';
import type { MethodDescs } from '../code/method-descs.js';
import { POINTER_SIZE, type Structs } from '../structs.js';

export interface RuntimeFrame {
  readonly address: Address;
  readonly kind: string;
}

/** How a kind of Frame keeps the registers of the managed code that it interrupted. */
type Storage = 'inlinedCall' | 'transitionBlock' | 'resumable' | 'faulting' | 'thrown' | 'funcEval' | 'hijack' | 'none';

const STORAGE: Readonly<Record<string, Storage>> = {
  InlinedCallFrame: 'inlinedCall',
  ResumableFrame: 'resumable',
  RedirectedThreadFrame: 'resumable',
  FaultingExceptionFrame: 'faulting',
  SoftwareExceptionFrame: 'thrown',
  FuncEvalFrame: 'funcEval',
  HijackFrame: 'hijack',
  PInvokeCalliFrame: 'transitionBlock',
  PrestubMethodFrame: 'transitionBlock',
  CallCountingHelperFrame: 'transitionBlock',
  StubDispatchFrame: 'transitionBlock',
  ExternalMethodFrame: 'transitionBlock',
  DynamicHelperFrame: 'transitionBlock',
  ProtectValueClassFrame: 'none',
  DebuggerClassInitMarkFrame: 'none',
  DebuggerExitFrame: 'none',
  DebuggerU2MCatchHandlerFrame: 'none',
  ExceptionFilterFrame: 'none',
};

/** The datum of an InlinedCallFrame is then the target of a `calli`, and no MethodDesc. */
const CALLI_TAG = 1;

export class RuntimeFrames {
  constructor(
    private readonly structs: Structs,
    private readonly methods: MethodDescs,
  ) {}

  /** By the word that a Frame starts with. */
  private readonly kinds = lazy(
    () =>
      new Map(Object.keys(STORAGE).map((kind) => [ifReadable(() => this.structs.constant(`${kind}Identifier`)), kind])),
  );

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
        const caller = FrameRegisters.at(machine, ip, structs.pointer(address, 'InlinedCallFrame.CallSiteSP'));
        caller.restore(machine.processor.framePointer, address + structs.offset('InlinedCallFrame.CalleeSavedFP'));
        return caller;
      }
      case 'transitionBlock': {
        const block = structs.pointer(address, 'FramedMethodFrame.TransitionBlockPtr');
        const ip = structs.pointer(block, 'TransitionBlock.ReturnAddress');
        const caller = FrameRegisters.at(machine, ip, block + structs.size('TransitionBlock'));
        return this.withCalleeSaved(caller, block + structs.offset('TransitionBlock.CalleeSavedRegisters'));
      }
      case 'resumable':
        return FrameRegisters.ofContext(machine, structs.pointer(address, 'ResumableFrame.TargetContextPtr'));
      case 'faulting':
        return FrameRegisters.ofContext(machine, address + structs.offset('FaultingExceptionFrame.TargetContext'));
      case 'thrown':
        return this.thrower(address, machine);
      case 'funcEval': {
        const evaluation = structs.pointer(address, 'FuncEvalFrame.DebuggerEvalPtr');
        if (structs.u8(evaluation, 'DebuggerEval.EvalDuringException') !== 0) return undefined;
        return FrameRegisters.ofContext(machine, evaluation + structs.offset('DebuggerEval.TargetContext'));
      }
      case 'hijack': {
        const saved = structs.pointer(address, 'HijackFrame.HijackArgsPtr');
        const ip = structs.pointer(address, 'HijackFrame.ReturnAddress');
        const caller = FrameRegisters.at(machine, ip, saved + structs.size('HijackArgs'));
        return this.withCalleeSaved(caller, saved + structs.offset('HijackArgs.CalleeSavedRegisters'));
      }
      case 'none':
        return undefined;
    }
  }

  /** The method being called, or 0. `host` is the method whose own stack frame holds this Frame, where that is known. */
  methodOf({ address, kind }: RuntimeFrame, host: Address): Address {
    const { structs } = this;
    if (STORAGE[kind] === 'inlinedCall') {
      // The stub is shared, and keeps the P/Invoke that it was called for just past the Frame.
      if (this.isPInvokeStub(host)) return structs.memory.pointer(address + structs.size('InlinedCallFrame'));
      const datum = structs.pointer(address, 'InlinedCallFrame.Datum');
      const isCalling = structs.pointer(address, 'InlinedCallFrame.CallerReturnAddress') !== 0;
      return isCalling && !(datum & CALLI_TAG) ? alignDown(datum, POINTER_SIZE) : 0;
    }
    if (STORAGE[kind] !== 'transitionBlock') return 0;
    const method = structs.pointer(address, 'FramedMethodFrame.MethodDescPtr');
    if (method !== 0 || kind !== 'StubDispatchFrame') return method;
    const type = structs.pointer(address, 'StubDispatchFrame.RepresentativeMTPtr');
    const slot = structs.u32(address, 'StubDispatchFrame.RepresentativeSlot');
    const candidates = type === 0 ? [] : [...this.methods.introducedBy(type)];
    return candidates.find((candidate) => this.methods.at(candidate)?.slot === slot) ?? 0;
  }

  private at(address: Address): RuntimeFrame | undefined {
    // The list ends in -1.
    if (address === 0 || !Number.isSafeInteger(address)) return undefined;
    const kind = this.kinds().get(this.structs.memory.pointer(address));
    if (!kind) throw new DataError(`the runtime's frame at ${prefixedHex(address)} is of no known kind`);
    return { address, kind };
  }

  private isPInvokeStub(method: Address): boolean {
    const { structs } = this;
    if (!this.methods.at(method)?.isIlStub) return false;
    const flags = structs.u32(method, 'StoredSigMethodDesc.ExtendedFlags');
    return (flags & structs.constant('ILStubTypeMask')) === structs.constant('PInvokeILStubType');
  }

  /** A collection updates the saved registers through these pointers, so they win over the context's copies. */
  private thrower(frame: Address, machine: ThreadMachine): FrameRegisters {
    const { structs } = this;
    const { calleeSaved, firstVectorRegister } = machine.processor;
    const context = frame + structs.offset('SoftwareExceptionFrame.TargetContext');
    const caller = FrameRegisters.ofContext(machine, context, calleeSaved);
    const pointers = frame + structs.offset('SoftwareExceptionFrame.IntegerContextPointers');
    for (const register of calleeSaved.filter((saved) => saved < firstVectorRegister)) {
      const home = structs.memory.pointer(pointers + register * POINTER_SIZE);
      if (home !== 0) caller.restore(register, home);
    }
    return caller;
  }

  private withCalleeSaved(caller: FrameRegisters, saved: Address): FrameRegisters {
    const { calleeSaved, registerNames } = caller.machine.processor;
    for (const register of calleeSaved) {
      const name = registerNames[register];
      const field = `CalleeSavedRegisters.${name[0].toUpperCase()}${name.slice(1)}` as const;
      if (this.structs.has(field)) caller.restore(register, saved + this.structs.offset(field));
    }
    return caller;
  }
}
