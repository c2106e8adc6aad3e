import type { LayoutTable } from './layout.js';

/** What the descriptor of .NET 10 leaves out about methods and their code. */
export const NET10_CODE: LayoutTable = {
  structs: {
    InstantiatedMethodDesc: { WrappedMethodDesc: 16 },
    NativeCodeVersionNode: { OptimizationTier: 36 },
    TypeVarTypeDesc: { Index: 44 },
    PatchpointInfo: { '!': 40, LocalCount: 16 },
    RangeSection: { RangeList: 48 },
    CodeRangeMapRangeList: { RangeListType: 288 },
    RealCodeHeader: { DebugInfo: 0, EHInfo: 8 },
    EEILException: { Clauses: 4 },
    ReadyToRunHeader: { NumberOfSections: 12, Sections: 16 },
    ReadyToRunSection: { '!': 12, Type: 0, Section: 4 },
  },
};
