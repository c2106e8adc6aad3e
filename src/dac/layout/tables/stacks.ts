// The runtime's Frames, and the registers that they keep.
import { type ScopedTable, since } from '../layout.js';

const inWords = (names: readonly string[]): Record<string, number> =>
  Object.fromEntries(names.map((name, index) => [name, index * 8]));

/** Before .NET 10 a Frame starts with a vtable. g_dacTable lists those from this many slots after AppDomain's. */
export const FIRST_FRAME_VTABLE = 17;
export const frameVtables = (kinds: readonly string[], first = FIRST_FRAME_VTABLE): Record<string, number> =>
  Object.fromEntries(kinds.map((kind, index) => [`${kind}VtableDistance`, first + index]));

export const NET8_FRAMES = [
  ...['DebuggerClassInitMarkFrame', 'DebuggerSecurityCodeMarkFrame', 'DebuggerExitFrame'],
  ...['DebuggerU2MCatchHandlerFrame', 'FaultingExceptionFrame', 'FuncEvalFrame', 'HelperMethodFrame'],
  ...['HelperMethodFrame_1OBJ', 'HelperMethodFrame_2OBJ', 'HelperMethodFrame_3OBJ', 'HelperMethodFrame_PROTECTOBJ'],
  ...['HijackFrame', 'InlinedCallFrame', 'MulticastFrame', 'PInvokeCalliFrame', 'PrestubMethodFrame'],
  ...['ProtectByRefsFrame', 'ProtectValueClassFrame', 'ResumableFrame', 'RedirectedThreadFrame', 'StubDispatchFrame'],
  ...['CallCountingHelperFrame', 'ExternalMethodFrame', 'DynamicHelperFrame', 'ExceptionFilterFrame'],
];
export const NET9_FRAMES = NET8_FRAMES.filter((kind) => kind !== 'MulticastFrame');
export const COM_FRAMES = ['ComMethodFrame', 'ComPlusMethodFrame', 'ComPrestubMethodFrame'];

const ARM64_SAVED = ['Fp', 'Lr', 'X19', 'X20', 'X21', 'X22', 'X23', 'X24', 'X25', 'X26', 'X27', 'X28'];

export const STACK_TABLES: readonly ScopedTable[] = [
  {
    source: 'vm/threads.h',
    versions: since(8),
    // These are m_pvHJRetAddr and m_ppvHJRetAddrPtr, counted from the Thread's CachedStackBase.
    structs: { ThreadHijack: { ReturnAddress: 32, ReturnAddressSlot: 40 } },
  },
  {
    source: 'vm/frames.h',
    versions: [8, 9, 10],
    structs: {
      InlinedCallFrame: { Datum: 16 },
      FramedMethodFrame: { MethodDescPtr: 24 },
      StubDispatchFrame: { RepresentativeMTPtr: 32, RepresentativeSlot: 40, Indirection: 56 },
      ExternalMethodFrame: { Indirection: 40 },
      DynamicHelperFrame: { DynamicHelperFrameFlags: 32 },
    },
  },
  {
    source: 'vm/frames.h, vm/ecall.h',
    versions: [8, 9],
    structs: {
      Frame: { Next: 8 },
      FramedMethodFrame: { TransitionBlockPtr: 16 },
      ResumableFrame: { TargetContextPtr: 16 },
      FaultingExceptionFrame: { TargetContext: 32 },
      FuncEvalFrame: { DebuggerEvalPtr: 24 },
      HijackFrame: { ReturnAddress: 16, HijackArgsPtr: 32 },
      HelperMethodFrame: { MethodDesc: 16, Attributes: 24, FCallEntry: 40, MachState: 48 },
      ECHash: { Next: 0, Implementation: 8, MethodDesc: 16 },
    },
    constants: { FCallHashSize: 127 },
  },
  { source: 'debug/ee/debugger.h', versions: [8, 9], structs: { DebuggerEval: { TargetContext: 0 } } },
  {
    source: 'vm/frames.h',
    versions: [8],
    structs: { InlinedCallFrame: { StubSecretArg: 24, CallSiteSP: 32, CallerReturnAddress: 40, CalleeSavedFP: 48 } },
  },
  {
    source: 'vm/frames.h',
    versions: [9],
    structs: { InlinedCallFrame: { '!': 56, CallSiteSP: 24, CallerReturnAddress: 32, CalleeSavedFP: 40 } },
  },
  { source: 'inc/vptr_list.h', versions: [8], platform: 'linux', constants: frameVtables(NET8_FRAMES) },
  {
    source: 'inc/vptr_list.h',
    versions: [8],
    platform: 'windows',
    constants: frameVtables([...COM_FRAMES, ...NET8_FRAMES]),
  },
  { source: 'inc/vptr_list.h', versions: [9], platform: 'linux', constants: frameVtables(NET9_FRAMES) },
  {
    source: 'inc/vptr_list.h',
    versions: [9],
    platform: 'windows',
    constants: frameVtables(['ComMethodFrame', 'CLRToCOMMethodFrame', 'ComPrestubMethodFrame', ...NET9_FRAMES]),
  },
  {
    source: 'vm/callingconvention.h, vm/amd64/cgencpu.h, vm/amd64/gmscpu.h',
    versions: [8, 9],
    platform: 'linux x64',
    structs: {
      CalleeSavedRegisters: inWords(['R12', 'R13', 'R14', 'R15', 'Rbx', 'Rbp']),
      TransitionBlock: { '!': 104, CalleeSavedRegisters: 48, ReturnAddress: 96 },
      HijackArgs: { '!': 72, CalleeSavedRegisters: 16 },
      MachState: { Ip: 0, Sp: 8, Captured: 16, Pointers: 64, ReturnAddressPtr: 112, CaptureIp: 168, CaptureSp: 176 },
    },
  },
  {
    source: 'vm/callingconvention.h, vm/arm64/cgencpu.h, vm/arm64/gmscpu.h',
    versions: [8, 9],
    platform: 'linux arm64',
    structs: {
      CalleeSavedRegisters: inWords(ARM64_SAVED),
      TransitionBlock: { '!': 176, CalleeSavedRegisters: 0, ReturnAddress: 8 },
      HijackArgs: { '!': 176, ...inWords(ARM64_SAVED) },
      MachState: { Captured: 0, Pointers: 88, Ip: 176, Sp: 184, IsValid: 192, CaptureSp: 200, CaptureIp: 208 },
      MachStateRegisters: inWords([...ARM64_SAVED.slice(2), 'Fp']),
    },
  },
  {
    source: 'vm/callingconvention.h, vm/amd64/cgencpu.h, vm/amd64/gmscpu.h',
    versions: [8, 9],
    platform: 'windows x64',
    structs: {
      CalleeSavedRegisters: inWords(['Rdi', 'Rsi', 'Rbx', 'Rbp', 'R12', 'R13', 'R14', 'R15']),
      TransitionBlock: { '!': 72, CalleeSavedRegisters: 0, ReturnAddress: 64 },
      HijackArgs: { '!': 80, CalleeSavedRegisters: 8 },
      MachState: { Ip: 0, Sp: 8, Captured: 16, Pointers: 80, ReturnAddressPtr: 144, CaptureIp: 152, CaptureSp: 160 },
    },
  },
  {
    source: 'vm/frames.h',
    versions: since(10),
    platform: 'x64',
    // After a pointer for each of the sixteen vector registers comes one for each general register.
    structs: { SoftwareExceptionFrame: { IntegerContextPointers: 24 + 16 * 8 } },
    constants: { FirstPointedRegister: 0 },
  },
  {
    source: 'vm/frames.h',
    versions: since(10),
    platform: 'arm64',
    structs: { SoftwareExceptionFrame: { IntegerContextPointers: 24 } },
    constants: { FirstPointedRegister: 19 },
  },
];
