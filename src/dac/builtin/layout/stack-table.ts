import type { LayoutTable } from './layout.js';

/** What the descriptor of .NET 10 leaves out of the runtime's Frames. */
export const NET10_STACKS: LayoutTable = {
  structs: {
    InlinedCallFrame: { Datum: 16 },
    FramedMethodFrame: { MethodDescPtr: 24 },
    StubDispatchFrame: { RepresentativeMTPtr: 32, RepresentativeSlot: 40 },
    // After a pointer for each of the sixteen vector registers comes one for each general register.
    SoftwareExceptionFrame: { IntegerContextPointers: 24 + 16 * 8 },
  },
  constants: { ILStubTypeMask: 0x7ff, PInvokeILStubType: 1 },
};

export const NET10_LINUX_X64_STACKS: LayoutTable = {
  structs: { Thread: { CachedStackBase: 120, CachedStackLimit: 128 } },
  // The number of xmm0 in debug info, which leaves room for 32 general registers.
  constants: { FirstVectorRegisterInDebugInfo: 32 },
};
