// Threads, their exceptions and the runtime's Frames on x86.
import type { ScopedTable } from '../../layout.js';
import { COM_FRAMES, FIRST_FRAME_VTABLE, frameVtables, NET8_FRAMES, NET9_FRAMES } from '../stacks.js';

/** x86 has one more kind of Frame, and one more stub manager before the Frames. */
const x86Vtables = (kinds: readonly string[]): Record<string, number> =>
  frameVtables([...COM_FRAMES, ...kinds.toSpliced(-1, 0, 'TailCallFrame')], FIRST_FRAME_VTABLE + 1);

const THREADS: readonly ScopedTable[] = [
  {
    source: "vm/threads.h, vm/oletls.h, vm/threaddebugblockinginfo.h, vm/listlock.h, and Windows's winternl.h",
    structs: {
      ThreadHijack: { ReturnAddress: 16, ReturnAddressSlot: 20 },
      ThreadLocalInfo: { Thread: 0, AppDomain: 4, Slots: 8 },
      TailCallArgBuffer: { State: 0, GCDesc: 8, Args: 12 },
      TEB: { ThreadLocalStoragePointer: 0x2c, ReservedForOle: 0xf80 },
      SOleTlsData: { Flags: 12 },
      DebugBlockingItem: { Monitor: 0, AppDomain: 4, Type: 8, Timeout: 12 },
      DeadlockAwareLock: { HoldingThread: 0, MethodTable: 8 },
    },
  },
  {
    source: 'vm/threads.h',
    versions: [8],
    structs: {
      ThreadStore: {
        FirstThreadLink: 36,
        ThreadCount: 48,
        UnstartedCount: 56,
        BackgroundCount: 60,
        PendingCount: 64,
        DeadCount: 68,
      },
      Thread: {
        State: 4,
        PreemptiveGCDisabled: 8,
        Frame: 12,
        Id: 20,
        AllocContext: 56,
        LinkNext: 176,
        CachedStackBase: 184,
        CachedStackLimit: 188,
        OSId: 280,
        GCHandle: 284,
        LastThrownObject: 304,
        CurrentExceptionInfo: 312,
        ThreadLocalBlock: 668,
        TailCallArgBuffer: 696,
        GCFrame: 988,
      },
    },
  },
  {
    source: 'vm/threads.h',
    versions: [9],
    structs: {
      Thread: {
        CachedStackBase: 96,
        CachedStackLimit: 100,
        CurrentExceptionInfo: 224,
        ThreadLocalDataPtr: 564,
        GCFrame: 644,
      },
    },
    constants: { TailCallBufferPastThreadLocals: 20 },
  },
  {
    source: 'vm/threads.h',
    versions: [10],
    structs: { Thread: { CachedStackBase: 96, CachedStackLimit: 100, GCFrame: 500 } },
    constants: { TailCallBufferPastThreadLocals: 20 },
  },
  // Without funclets, a Thread holds the record of its newest exception in itself.
  {
    source: 'vm/exinfo.h',
    versions: [8],
    structs: { ExceptionInfo: { ThrownObject: 0, PreviousNestedInfo: 44, Context: 60 } },
  },
  { source: 'vm/exinfo.h', versions: [9], structs: { ExceptionInfo: { Context: 40 } } },
  {
    source: 'vm/exinfo.h',
    versions: [10],
    structs: { ExceptionInfo: { ExceptionFlags: 36, StackLowBound: 72, StackHighBound: 76 } },
  },
];

const FRAMES: readonly ScopedTable[] = [
  {
    source: 'vm/frames.h, vm/callingconvention.h, vm/i386/cgencpu.h',
    structs: {
      Frame: { Next: 4 },
      InlinedCallFrame: { '!': 28, Datum: 8, CallSiteSP: 12, CallerReturnAddress: 16, CalleeSavedFP: 20 },
      FramedMethodFrame: { TransitionBlockPtr: 8, MethodDescPtr: 12 },
      StubDispatchFrame: { RepresentativeMTPtr: 16, RepresentativeSlot: 20, Indirection: 28 },
      ExternalMethodFrame: { Indirection: 20 },
      DynamicHelperFrame: { DynamicHelperFrameFlags: 16 },
      ResumableFrame: { TargetContextPtr: 8 },
      HijackFrame: { ReturnAddress: 8, HijackArgsPtr: 16 },
      TailCallFrame: { '!': 32, CalleeSavedRegisters: 12, ReturnAddress: 28 },
      ProtectValueClassFrame: { ValueClassInfo: 8 },
      ValueClassInfo: { Next: 0, MethodTable: 4, Data: 8 },
      GCFrame: { Next: 0, ObjRefs: 8, NumObjRefs: 12, GCFlags: 16 },
      CalleeSavedRegisters: { Edi: 0, Esi: 4, Ebx: 8, Ebp: 12 },
      // The first argument register, ecx, is saved above the second.
      TransitionBlock: { '!': 28, ArgumentRegisters: 0, CalleeSavedRegisters: 8, ReturnAddress: 24 },
      HijackArgs: { '!': 44, Edi: 12, Esi: 16, Ebx: 20, Edx: 24, Ecx: 28, Eax: 32, Ebp: 36 },
    },
  },
  {
    source: 'vm/frames.h, vm/ecall.h, vm/i386/gmscpu.h',
    versions: [8, 9],
    structs: {
      FaultingExceptionFrame: { Sp: 8, CalleeSavedRegisters: 12, ReturnAddress: 28 },
      HelperMethodFrame: { MethodDesc: 8, Attributes: 12, FCallEntry: 20, MachState: 24, ObjRefs: 76, NumObjRefs: 80 },
      // Each register has a pointer to its place and then its captured value. That of ebp is captured apart.
      MachState: {
        Pointers: 0,
        Captured: 4,
        Sp: 32,
        ReturnAddressPtr: 36,
        CaptureFp: 40,
        CaptureSp: 44,
        CaptureIp: 48,
      },
      MachStateRegisters: { Edi: 0, Esi: 8, Ebx: 16, Ebp: 24 },
      ECHash: { Next: 0, Implementation: 4, MethodDesc: 8 },
    },
  },
  {
    source: 'vm/frames.h, inc/vptr_list.h',
    versions: [8],
    structs: { MulticastFrame: { MethodDesc: 8, TransitionBlock: 12 } },
    constants: x86Vtables(NET8_FRAMES),
  },
  { source: 'inc/vptr_list.h', versions: [9], constants: x86Vtables(NET9_FRAMES) },
  {
    source: 'vm/frames.h, inc/clrnt.h',
    versions: [10],
    structs: {
      SoftwareExceptionFrame: { IntegerContextPointers: 12 },
      ContextPointers: { Edi: 0, Esi: 4, Ebx: 8, Ebp: 24 },
    },
  },
];

export const X86_THREAD_TABLES = [...THREADS, ...FRAMES];
