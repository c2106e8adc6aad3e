import type { LayoutTable } from './layout.js';

const CLAUSE = { Flags: 0, TryStartPC: 4, TryEndPC: 8, HandlerStartPC: 12, HandlerEndPC: 16 };

/** What the descriptor of .NET 10 leaves out about methods and their code. */
export const NET10_CODE: LayoutTable = {
  structs: {
    InstantiatedMethodDesc: { WrappedMethodDesc: 16 },
    NativeCodeVersionNode: { OptimizationTier: 36 },
    TypeVarTypeDesc: { Index: 44 },
    PatchpointInfo: { '!': 40, LocalCount: 16 },
    LoaderAllocator: { CallCountingManager: 1992 },
    CallCountingManager: { Table: 0, TableSize: 8 },
    CallCountingInfo: { MethodDesc: 8, Stage: 26 },
    RangeSection: { RangeList: 48 },
    CodeRangeMapRangeList: { RangeListType: 288 },
    RealCodeHeader: { DebugInfo: 0, EHInfo: 8 },
    EEILException: { Clauses: 8 },
    EEExceptionClause: { '!': 32, ...CLAUSE, ClassToken: 24 },
    R2RExceptionClause: { '!': 24, ...CLAUSE, ClassToken: 20 },
    ReadyToRunHeader: { NumberOfSections: 12, Sections: 16 },
    ReadyToRunSection: { '!': 12, Type: 0, Section: 4 },
  },
};
