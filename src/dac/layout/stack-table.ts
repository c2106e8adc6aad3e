// The runtime's Frames and the bounds of a thread's stack: what no descriptor of the version gives.
import type { LayoutTable } from './layout.js';

const inWords = (names: readonly string[], first = 0): Record<string, number> =>
  Object.fromEntries(names.map((name, index) => [name, first + index * 8]));

const stackAt = (offset: number): Record<string, number> => inWords(['CachedStackBase', 'CachedStackLimit'], offset);

/** Before .NET 10 a Frame starts with a vtable. g_dacTable lists those from this many slots after AppDomain's. */
const FIRST_FRAME_VTABLE = 17;
const frameVtables = (kinds: readonly string[]): Record<string, number> =>
  Object.fromEntries(kinds.map((kind, index) => [`${kind}VtableDistance`, FIRST_FRAME_VTABLE + index]));

const NET8_FRAMES = [
  ...['DebuggerClassInitMarkFrame', 'DebuggerSecurityCodeMarkFrame', 'DebuggerExitFrame'],
  ...['DebuggerU2MCatchHandlerFrame', 'FaultingExceptionFrame', 'FuncEvalFrame', 'HelperMethodFrame'],
  ...['HelperMethodFrame_1OBJ', 'HelperMethodFrame_2OBJ', 'HelperMethodFrame_3OBJ', 'HelperMethodFrame_PROTECTOBJ'],
  ...['HijackFrame', 'InlinedCallFrame', 'MulticastFrame', 'PInvokeCalliFrame', 'PrestubMethodFrame'],
  ...['ProtectByRefsFrame', 'ProtectValueClassFrame', 'ResumableFrame', 'RedirectedThreadFrame', 'StubDispatchFrame'],
  ...['CallCountingHelperFrame', 'ExternalMethodFrame', 'DynamicHelperFrame', 'ExceptionFilterFrame'],
];
const NET9_FRAMES = NET8_FRAMES.filter((kind) => kind !== 'MulticastFrame');
const COM_FRAMES = ['ComMethodFrame', 'ComPlusMethodFrame', 'ComPrestubMethodFrame'];

const ARM64_SAVED = ['Fp', 'Lr', 'X19', 'X20', 'X21', 'X22', 'X23', 'X24', 'X25', 'X26', 'X27', 'X28'];

const EVERY_VERSION: LayoutTable = {
  // These are m_pvHJRetAddr and m_ppvHJRetAddrPtr of vm/threads.h, counted from the Thread's CachedStackBase.
  structs: { ThreadHijack: { ReturnAddress: 32, ReturnAddressSlot: 40 } },
  constants: { ILStubTypeMask: 0x7ff, PInvokeILStubType: 1 },
};

const BEFORE_11: LayoutTable = {
  structs: {
    InlinedCallFrame: { Datum: 16 },
    FramedMethodFrame: { MethodDescPtr: 24 },
    StubDispatchFrame: { RepresentativeMTPtr: 32, RepresentativeSlot: 40 },
  },
};

const BEFORE_10: LayoutTable = {
  structs: {
    Frame: { Next: 8 },
    FramedMethodFrame: { TransitionBlockPtr: 16 },
    ResumableFrame: { TargetContextPtr: 16 },
    FaultingExceptionFrame: { TargetContext: 32 },
    HijackFrame: { ReturnAddress: 16, HijackArgsPtr: 32 },
    HelperMethodFrame: { MethodDesc: 16, Attributes: 24, FCallEntry: 40, MachState: 48 },
    ECHash: { Next: 0, Implementation: 8, MethodDesc: 16 },
  },
  constants: { FCallHashSize: 127 },
};

const LINUX_X64_BEFORE_10: LayoutTable = {
  structs: {
    CalleeSavedRegisters: inWords(['R12', 'R13', 'R14', 'R15', 'Rbx', 'Rbp']),
    TransitionBlock: { '!': 104, CalleeSavedRegisters: 48, ReturnAddress: 96 },
    HijackArgs: { '!': 72, CalleeSavedRegisters: 16 },
    MachState: { Ip: 0, Sp: 8, Captured: 16, Pointers: 64, ReturnAddressPtr: 112, CaptureIp: 168, CaptureSp: 176 },
  },
};

const NET8: LayoutTable = {
  structs: { InlinedCallFrame: { StubSecretArg: 24, CallSiteSP: 32, CallerReturnAddress: 40, CalleeSavedFP: 48 } },
};

const NET8_LINUX_X64: LayoutTable = {
  structs: { Thread: stackAt(248) },
  constants: frameVtables(NET8_FRAMES),
};

const NET8_LINUX_ARM64: LayoutTable = {
  structs: {
    Thread: stackAt(288),
    CalleeSavedRegisters: inWords(ARM64_SAVED),
    TransitionBlock: { '!': 176, CalleeSavedRegisters: 0, ReturnAddress: 8 },
    HijackArgs: { '!': 176, ...inWords(ARM64_SAVED) },
    MachState: { Captured: 0, Pointers: 88, Ip: 176, Sp: 184, IsValid: 192, CaptureSp: 200, CaptureIp: 208 },
    MachStateRegisters: inWords([...ARM64_SAVED.slice(2), 'Fp']),
  },
  constants: frameVtables(NET8_FRAMES),
};

const NET8_WINDOWS_X64: LayoutTable = {
  structs: {
    Thread: stackAt(264),
    CalleeSavedRegisters: inWords(['Rdi', 'Rsi', 'Rbx', 'Rbp', 'R12', 'R13', 'R14', 'R15']),
    TransitionBlock: { '!': 72, CalleeSavedRegisters: 0, ReturnAddress: 64 },
    HijackArgs: { '!': 80, CalleeSavedRegisters: 8 },
    MachState: { Ip: 0, Sp: 8, Captured: 16, Pointers: 80, ReturnAddressPtr: 144, CaptureIp: 152, CaptureSp: 160 },
  },
  constants: frameVtables([...COM_FRAMES, ...NET8_FRAMES]),
};

const NET9_LINUX_X64: LayoutTable = {
  structs: {
    Thread: stackAt(120),
    InlinedCallFrame: { '!': 56, CallSiteSP: 24, CallerReturnAddress: 32, CalleeSavedFP: 40 },
  },
  constants: frameVtables(NET9_FRAMES),
};

const X64_SINCE_10: LayoutTable = {
  // After a pointer for each of the sixteen vector registers comes one for each general register.
  structs: { SoftwareExceptionFrame: { IntegerContextPointers: 24 + 16 * 8 } },
  constants: { FirstPointedRegister: 0 },
};

const ARM64_SINCE_10: LayoutTable = {
  structs: { SoftwareExceptionFrame: { IntegerContextPointers: 24 } },
  constants: { FirstPointedRegister: 19 },
};

/** The number of the first vector register in debug info. */
const vectorsAt = (first: number): LayoutTable => ({ constants: { FirstVectorRegisterInDebugInfo: first } });

const OLDER = [EVERY_VERSION, BEFORE_11, BEFORE_10];
const net10 = (stack: number): LayoutTable[] => [EVERY_VERSION, BEFORE_11, { structs: { Thread: stackAt(stack) } }];

/** By major version, OS and processor. */
export const STACK_TABLES = {
  '8-linux-x64': [...OLDER, LINUX_X64_BEFORE_10, NET8, NET8_LINUX_X64, vectorsAt(16)],
  '8-linux-arm64': [...OLDER, NET8, NET8_LINUX_ARM64, vectorsAt(32)],
  '8-windows-x64': [...OLDER, NET8, NET8_WINDOWS_X64, vectorsAt(16)],
  '9-linux-x64': [...OLDER, LINUX_X64_BEFORE_10, NET9_LINUX_X64, vectorsAt(16)],
  '10-linux-x64': [...net10(120), X64_SINCE_10, vectorsAt(32)],
  '10-linux-arm64': [...net10(160), ARM64_SINCE_10, vectorsAt(32)],
  '10-windows-x64': [...net10(128), X64_SINCE_10, vectorsAt(32)],
  '11-linux-x64': [EVERY_VERSION, X64_SINCE_10, vectorsAt(16)],
  '11-linux-arm64': [EVERY_VERSION, ARM64_SINCE_10],
  '11-windows-x64': [EVERY_VERSION, X64_SINCE_10, vectorsAt(16)],
  '11-windows-arm64': [EVERY_VERSION, ARM64_SINCE_10],
} as const;
