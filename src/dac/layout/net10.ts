import type { LayoutTable } from './layout.js';

/** What the descriptor of .NET 10 leaves out. Tests hold each value against the DAC. */
export const NET10: LayoutTable = {
  structs: {
    DomainAssembly: { Assembly: 0 },
    // A later table has the offset for Windows.
    EEClass: { BaseSizePadding: 49 },
    FieldDesc: { '!': 16, MTOfEnclosingClass: 0, DWord1: 8, DWord2: 12 },
  },
  constants: { GcMinorVersion: 4 },
  dacTableSlots: { GcHeapType: 18, GcDacVars: 19 },
};

export const NET10_WINDOWS: LayoutTable = { dacTableSlots: { GlobalAllocContext: 40 } };
