// What the debug header of the Native AOT runtime leaves out. The names are those of the runtime's source.
import type { ScopedTable } from '../layout.js';

export const AOT_VERSIONS = [10, 9, 8];

const RUNTIME = 'nativeaot/Runtime';
const TYPE_FLAGS = 'tools/Common/Internal/Runtime/MethodTable.Constants.cs';

/** The GC is CoreCLR's, and its readers know these fields of the debug header by other names. */
const GC_NAMES: Readonly<Record<string, string>> = {
  'GcDacVars.MinorVersion': 'GcDacVars.minor_version_number',
  'GcDacVars.GenerationSize': 'GcDacVars.generation_size',
  'GcDacVars.GenerationTable': 'GcDacVars.generation_table',
  'GcDacVars.EphemeralHeapSegment': 'GcDacVars.ephemeral_heap_segment',
  'GcDacVars.AllocAllocated': 'GcDacVars.alloc_allocated',
  'GcDacVars.FinalizeQueue': 'GcDacVars.finalize_queue',
  'GcDacVars.NumHeaps': 'GcDacVars.n_heaps',
  'GcDacVars.Heaps': 'GcDacVars.g_heaps',
  'GCAllocContext.Pointer': 'gc_alloc_context.alloc_ptr',
  'GCAllocContext.Limit': 'gc_alloc_context.alloc_limit',
  'HeapSegment.Allocated': 'dac_heap_segment.allocated',
  'HeapSegment.Committed': 'dac_heap_segment.committed',
  'HeapSegment.Reserved': 'dac_heap_segment.reserved',
  'HeapSegment.Mem': 'dac_heap_segment.mem',
  'HeapSegment.Flags': 'dac_heap_segment.flags',
  'HeapSegment.Next': 'dac_heap_segment.next',
};

export const AOT_TABLES: readonly ScopedTable[] = [
  { source: `${RUNTIME}/DebugHeader.cpp`, renamed: GC_NAMES },
  { source: `${RUNTIME}/DebugHeader.cpp`, versions: [8], constants: { DebugHeaderVersion: 3 } },
  { source: `${RUNTIME}/DebugHeader.cpp`, versions: [9], constants: { DebugHeaderVersion: 4 } },
  { source: `${RUNTIME}/DebugHeader.cpp`, versions: [10], constants: { DebugHeaderVersion: 5 } },
  {
    source: `${RUNTIME}/RuntimeInstance.h, ${RUNTIME}/TypeManager.h, ${RUNTIME}/inc/ModuleHeaders.h`,
    structs: {
      RuntimeInstance: { m_pvManagedCodeStartRange: 32, m_cbManagedCodeRange: 40, m_TypeManagerList: 48 },
      TypeManagerEntry: { m_pTypeManager: 8 },
      TypeManager: { m_pHeader: 8 },
      ReadyToRunHeader: { '!': 16, Signature: 0, MajorVersion: 4, NumberOfSections: 12 },
      ModuleInfoRow: { '!': 24, SectionId: 0, Start: 8, End: 16 },
    },
  },
  { source: `${RUNTIME}/inc/ModuleHeaders.h`, versions: [8], constants: { ReadyToRunVersion: 9 } },
  { source: `${RUNTIME}/inc/ModuleHeaders.h`, versions: [9], constants: { ReadyToRunVersion: 10 } },
  { source: `${RUNTIME}/inc/ModuleHeaders.h`, versions: [10], constants: { ReadyToRunVersion: 16 } },
  {
    source: `${RUNTIME}/thread.h, ${RUNTIME}/inc/rhbinder.h, ${RUNTIME}/PalLimitedContext.h`,
    structs: {
      RuntimeThreadLocals: {
        m_ppvHijackedReturnAddressLocation: 104,
        m_pvHijackedReturnAddress: 112,
        m_pThreadLocalStatics: 144,
        m_pInlinedThreadLocalStatics: 152,
        m_pGCFrameRegistrations: 160,
        m_pStackLow: 168,
        m_pStackHigh: 176,
      },
      InlinedThreadStaticRoot: { m_threadStaticsBase: 0, m_next: 8 },
      GCFrameRegistration: { m_pNext: 8, m_pObjRefs: 16, m_numObjRefs: 24, m_MaybeInterior: 28 },
      PInvokeTransitionFrame: { m_RIP: 0, m_FramePointer: 8, m_Flags: 24, m_PreservedRegs: 32 },
      // HandlerFrameSP is m_frameIter.m_RegDisplay.SP.
      ExInfo: { m_pExContext: 8, m_kind: 24, m_passNumber: 25, m_idxCurClause: 28, HandlerFrameSP: 184 },
      PAL_LIMITED_CONTEXT: { IP: 0, Rsp: 8, Rbp: 16, Rbx: 32, R12: 48, R13: 56, R14: 64, R15: 72 },
    },
  },
  {
    source: `${RUNTIME}/thread.h`,
    versions: [8, 9],
    structs: {
      RuntimeThreadLocals: { m_ThreadStateFlags: 56, m_pTransitionFrame: 64, m_pDeferredTransitionFrame: 72 },
    },
  },
  {
    source: `${RUNTIME}/thread.h`,
    versions: [10],
    structs: {
      RuntimeThreadLocals: { m_ThreadStateFlags: 64, m_pTransitionFrame: 72, m_pDeferredTransitionFrame: 80 },
    },
  },
  {
    source: `${RUNTIME}/inc/MethodTable.h, tools/aot/ILCompiler.Compiler/Compiler/DependencyAnalysis/TypeThreadStaticIndexNode.cs`,
    structs: { MethodTable: { m_usNumVtableSlots: 16, m_usNumInterfaces: 18 }, ThreadStaticIndex: { Index: 8 } },
  },
  // Each of the SlotFlags adds a slot between a method table's interfaces and its generic definition.
  {
    source: TYPE_FLAGS,
    versions: [8],
    structs: { GenericDefinition: { Arity: 0 } },
    constants: { HasPointersFlag: 0x20_0000, SlotFlags: 0x114_0000, HasRareSlot: 1 },
  },
  {
    source: TYPE_FLAGS,
    versions: [9, 10],
    structs: { GenericDefinition: { Arity: 4 } },
    constants: { HasPointersFlag: 0x100_0000, SlotFlags: 0x54_0000 },
  },
  {
    source: 'tools/Common/Internal/Metadata/NativeFormat/NativeMetadataReader.cs, inc/gcinfo.h',
    versions: [8, 9],
    constants: { HandleKindBits: 8, GcInfoVersion: 3, InvokeMapHasHandleFlag: 4 },
  },
  {
    source: 'tools/Common/Internal/Metadata/NativeFormat/NativeMetadataReader.cs, inc/gcinfo.h',
    versions: [10],
    constants: { HandleKindBits: 7, GcInfoVersion: 4, InvokeMapHasHandleFlag: 0 },
  },
];

/** A field's offset from its object's address, and the name of its type. */
type CoreField = readonly [offset: number, type: string];

const [STRING, INT32] = ['System.String', 'System.Int32'];
/** Stands for any reference whose declared type is of no use. */
const OBJECT = 'System.Object';

/**
 * The classes of nativeaot/System.Private.CoreLib that are read without a program's symbols. A class is used only if its
 * method table has this base size.
 */
export const CORE_CLASSES = {
  'System.Object': { baseSize: 24, fields: {} },
  'System.Array': { baseSize: 24, fields: {} },
  'System.String': { baseSize: 22, fields: { _stringLength: [8, INT32], _firstChar: [12, 'System.Char'] } },
  'System.Exception': {
    baseSize: 88,
    fields: {
      _message: [8, STRING],
      _data: [16, OBJECT],
      _innerException: [24, 'System.Exception'],
      _helpURL: [32, STRING],
      _source: [40, STRING],
      _stackTraceString: [48, STRING],
      _remoteStackTraceString: [56, STRING],
      _corDbgStackTrace: [64, OBJECT],
      _HResult: [72, INT32],
      _idxFirstFreeStackTraceEntry: [76, INT32],
    },
  },
  'System.AggregateException': { baseSize: 104, fields: { _innerExceptions: [80, OBJECT], _rocView: [88, OBJECT] } },
  'System.Runtime.ConstrainedExecution.CriticalFinalizerObject': { baseSize: 24, fields: {} },
  'System.Threading.Thread': {
    baseSize: 104,
    fields: {
      _executionContext: [8, OBJECT],
      _synchronizationContext: [16, OBJECT],
      _managedThreadId: [24, OBJECT],
      _name: [32, STRING],
      _startHelper: [40, OBJECT],
      _startException: [48, 'System.Exception'],
      _lock: [56, OBJECT],
      _stopped: [64, OBJECT],
      _waitInfo: [72, OBJECT],
      _threadState: [80, INT32],
      _priority: [84, INT32],
      _mayNeedResetForThreadPool: [88, 'System.Boolean'],
    },
  },
  'System.Threading.ManagedThreadId': { baseSize: 24, fields: { _managedThreadId: [8, INT32] } },
  'System.Runtime.InteropServices.ComWrappers+ManagedObjectWrapperHolder': {
    baseSize: 40,
    fields: { _releaser: [8, OBJECT], _wrappedObject: [16, OBJECT], _wrapper: [24, 'System.IntPtr'] },
  },
} as const satisfies Record<string, CoreClass>;

export interface CoreClass {
  readonly baseSize: number;
  readonly fields: Readonly<Record<string, CoreField>>;
}

/** From .NET 9 the symbols leave out most thread statics. Each of these classes has only this one, of this type. */
export const ONLY_THREAD_STATICS: Readonly<Partial<Record<string, readonly [name: string, type: string]>>> = {
  'System.Threading.ThreadBlockingInfo': ['t_first', 'System.IntPtr'],
  'System.Threading.ReaderWriterLockSlim': ['t_rwc', OBJECT],
  'System.Threading.ThreadPoolWorkQueueThreadLocals': ['threadLocals', OBJECT],
};
