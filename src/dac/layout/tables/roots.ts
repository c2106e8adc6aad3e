// Handle tables, the finalizer queue and what a stack holds.
import { type LayoutTable, type ScopedTable, since } from '../layout.js';
import { SHASH } from './hash-table.js';

const HANDLE_TABLES = 'gc/handletablepriv.h, gc/handletableconstants.h';
const ARGUMENTS = 'vm/callingconvention.h';

const NET10_HANDLES: LayoutTable = {
  structs: { HandleTable: { SegmentList: 56 }, TableSegment: { NextSegment: 1998, HandleTable: 2006 } },
  constants: { HandleMaxInternalTypes: 13 },
};

/** The GC owns the handle tables, and a runtime can load the GC of a later version. */
export const HANDLE_TABLES_OF_LATER_GCS: readonly LayoutTable[] = [NET10_HANDLES];

/** Where the saved argument registers lie in a transition block, and the word that a map of arguments starts at. */
const argumentsAt = (registers: number, firstMapped = registers): ScopedTable['structs'] => ({
  TransitionBlock: { ArgumentRegisters: registers, FirstGCRefMapSlot: firstMapped },
});

/** The references that a helper protects follow the first `size` bytes, which all helper frames share. */
const helperFrames = (size: number): ScopedTable['structs'] => ({
  HelperMethodFrame: { ObjRefs: size, NumObjRefs: size + 8 },
});

const thread = (version: number, platform: ScopedTable['platform'], Thread: Record<string, number>): ScopedTable => ({
  source: 'vm/threads.h',
  versions: [version],
  platform,
  structs: { Thread },
});

/** These lead from a sync block to the COM wrappers of its object. .NET 10 keeps the wrappers in managed objects. */
const comWrappersAt = (platform: ScopedTable['platform'], offset: number): ScopedTable => ({
  source: 'vm/syncblk.h',
  versions: [8, 9],
  platform,
  structs: { InteropSyncBlockInfo: { ManagedObjectWrappers: offset }, WrapperMap: { '!': 16, ...SHASH, Value: 8 } },
});

const HELD_BY_GC: readonly ScopedTable[] = [
  {
    source: `gc/gcinterface.dac.h, ${HANDLE_TABLES}`,
    versions: [8, 9, 10],
    structs: {
      CFinalize: { FillPointers: 0 },
      OomHistory: { Reason: 0, AllocSize: 8, GcIndex: 32, Fgm: 40, Size: 48, AvailablePagefileMb: 56, LohP: 64 },
      HandleTableMap: { BucketsPtr: 0, Next: 8 },
      HandleTableBucket: { Table: 0 },
      TableSegment: { RgAllocation: 480, RgUserData: 1680, RgTail: 1920, RgValue: 0x1000 },
    },
    constants: { InitialHandleTableArraySize: 10, HandleBlocksPerSegment: 120, HandlesPerBlock: 64 },
  },
  {
    source: HANDLE_TABLES,
    versions: [8, 9],
    structs: { HandleTable: { SegmentList: 48 }, TableSegment: { NextSegment: 1992, HandleTable: 2000 } },
    constants: { HandleMaxInternalTypes: 12 },
  },
  { source: HANDLE_TABLES, versions: [10], ...NET10_HANDLES },
  {
    source: 'interop/comwrappers.hpp',
    versions: [8, 9, 10],
    structs: { ManagedObjectWrapperLayout: { Target: 0, RefCount: 8 } },
  },
  comWrappersAt('linux x64', 160),
  comWrappersAt('windows x64', 88),
];

const HELD_BY_THREADS: readonly ScopedTable[] = [
  {
    source: 'vm/threads.h, vm/frames.h',
    versions: since(6),
    structs: {
      TailCallArgBuffer: { State: 0, GCDesc: 8, Args: 16 },
      ProtectValueClassFrame: { ValueClassInfo: 16 },
      ValueClassInfo: { Next: 0, MethodTable: 8, Data: 16 },
    },
  },
  { source: 'vm/frames.h', versions: [6], structs: { GCFrame: { Next: 0, ObjRefs: 8, NumObjRefs: 16, GCFlags: 32 } } },
  {
    source: 'vm/frames.h',
    versions: [7, 8, 9, 10],
    structs: { GCFrame: { Next: 0, ObjRefs: 16, NumObjRefs: 24, GCFlags: 28 } },
  },
  thread(6, 'linux x64', { TailCallArgBuffer: 1144, GCFrame: 1480 }),
  thread(6, 'windows x64', { TailCallArgBuffer: 1184, GCFrame: 1544 }),
  thread(7, 'linux x64', { TailCallArgBuffer: 1136, GCFrame: 1472 }),
  thread(7, 'windows x64', { TailCallArgBuffer: 1176, GCFrame: 1536 }),
  thread(8, 'linux x64', { TailCallArgBuffer: 1128, GCFrame: 1448 }),
  thread(8, 'linux arm64', { TailCallArgBuffer: 1168, GCFrame: 1488 }),
  thread(8, 'windows x64', { TailCallArgBuffer: 1168, GCFrame: 1512 }),
  thread(9, 'linux x64', { GCFrame: 1048 }),
  thread(9, 'linux arm64', { GCFrame: 1088 }),
  thread(9, 'windows x64', { GCFrame: 1112 }),
  thread(10, 'linux x64', { GCFrame: 688 }),
  thread(10, 'linux arm64', { GCFrame: 728 }),
  thread(10, 'windows x64', { GCFrame: 744 }),
  { source: 'vm/threads.h', versions: since(9), constants: { TailCallBufferPastThreadLocals: 40 } },
  { source: 'vm/frames.h', versions: [8, 9], platform: 'linux x64', structs: helperFrames(232) },
  { source: 'vm/frames.h', versions: [8, 9], platform: 'linux arm64', structs: helperFrames(264) },
  { source: 'vm/frames.h', versions: [8, 9], platform: 'windows x64', structs: helperFrames(216) },
  { source: ARGUMENTS, versions: [8, 9], constants: { ResultBufferMayBeOnHeap: 1 } },
  { source: ARGUMENTS, versions: [8, 9, 10], platform: 'linux x64', structs: argumentsAt(0) },
  { source: ARGUMENTS, versions: [8, 9, 10], platform: 'linux arm64', structs: argumentsAt(112, 104) },
  { source: ARGUMENTS, versions: [8, 9, 10], platform: 'windows x64', structs: argumentsAt(72) },
  { source: 'vm/amd64/cgencpu.h', versions: since(8), platform: 'x64', structs: { HijackArgs: { Rax: 0 } } },
  { source: 'vm/amd64/cgencpu.h', versions: since(8), platform: 'linux x64', structs: { HijackArgs: { Rdx: 8 } } },
  {
    source: 'vm/arm64/cgencpu.h',
    versions: [8, 9, 10],
    platform: 'linux arm64',
    structs: { HijackArgs: { X0: 96, X1: 104 } },
  },
];

export const ROOT_TABLES = [...HELD_BY_GC, ...HELD_BY_THREADS];
