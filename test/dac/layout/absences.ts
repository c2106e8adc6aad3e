// The names that a runtime does not resolve, each with its reason. Every other name in the code must resolve.

/** `on` lists versions, each maybe with a system or a processor. A `*` in a name stands for any text. */
type Absence = [reason: string, on: string, names: string];

/** The code asks whether these exist, or reads them only on a path that such a question leads to. */
// prettier-ignore
const OF_OTHER_RUNTIMES: Absence[] = [
  ['statics belong to modules only in 8', '9, 10, 11',
    `DomainLocalModule.* ThreadLocalModule.* ThreadLocalBlock.* DynamicClassTable.* DynamicClassInfo.* DynamicEntry.*
     GenericsStaticsInfo.* EEClassOptionalFields.* LoaderAllocatorObject.* Module.DomainLocalModule Module.ModuleIndex
     Thread.ThreadLocalBlock`],
  ['only the statics of 8 need the optional fields', '9, 10', 'EEClass.OptionalFields'],
  ['statics belong to types from 9', '8',
    `DynamicStaticsInfo.* ThreadStaticsInfo.* ThreadLocalData.* InFlightTLSData.* Thread.ThreadLocalDataPtr
     LoaderAllocator.StaticsHeap`],
  ['9 rearranged types, methods, modules and threads', '9, 10, 11',
    `CollectibleTypeFlag EEClass.FixedSize EEClassCounts.* MethodTable.LoaderModule MethodTable.Token SBuffer.*
     AppDomain.*VersioningStates *VersioningStateHash.* ILCodeVersioningState.Module ILCodeVersioningState.MethodDef
     PInvokeMethodDesc.WritableData PInvokeWritableData.* InlinedCallFrame.StubSecretArg Thread.AllocContext
     Thread.TailCallArgBuffer`],
  ['9 rearranged types, methods, modules and threads', '8',
    `EEClass.Num* MethodTable.Module MethodTable.AuxiliaryData MethodTableAuxiliaryData.* Module.Path DynamicMetadata.*
     MethodDesc.CodeData MethodDescCodeData.* Module.MethodDefToILCodeVersioningStateMap PInvokeMethodDesc.Target
     Thread.RuntimeThreadLocals RuntimeThreadLocals.* TailCallBufferPastThreadLocals`],
  ['only 9 has both kinds of exception handling', '8, 10, 11, 9 x86', 'HasLegacyExceptionHandling'],
  ['10 has no helper frames, and numbers the kinds of Frame', '10, 11',
    'HelperMethodFrame.* MachState.* ECHash.* FCallHashSize *VtableDistance'],
  ['10 rearranged assemblies, calls and wrappers', '10, 11',
    `HostAssembly.* PEAssembly.HostAssembly PEAssembly.FallbackBinder PEImage.Path MethodDescVersioningState.MethodDesc
     ResultBufferMayBeOnHeap UMEntryThunkData.Code SyncBlock.HoldingThread InteropSyncBlockInfo.* WrapperMap.*`],
  ['10 uses the mutexes of libc for its own locks', '10, 11', 'PalCriticalSection.*'],
  ['new in 10', '8, 9',
    `*Identifier SoftwareExceptionFrame.* FirstPointedRegister PEAssembly.AssemblyBinder PlatformMetadata*
     PrecodeMachineDescriptor.* UMEntryThunkData.Thunk BoundsHaveOriginalOffsets`],
  ['only in 10', '8, 9, 11', 'SyncBlock.HoldingThreadId DebuggerEval.EvalDuringException'],
  ['the GC has a descriptor from 11', '11',
    'GcDacVars* HeapFieldOffsets.* GenerationFieldOffsets.* GcHeapType GcMinorVersion TableSegment.HandleTable'],
  ['the GC has a descriptor from 11', '8, 9, 10',
    'GCHeap* Generation.* BookkeepingStart CurrentGCState HandleTableMap StructureInvalidCount GCGlobalMechanisms'],
  ['only the descriptor of a server GC, or of one with segments, has these', '8, 9, 10, 11',
    'GCHeap.* Heaps NumHeaps *TotalCpuCount DynamicAdaptationMode Generation.AllocationStart'],
  ['monitors and waits are managed code from 11', '11',
    'SyncBlock.LockState SyncBlock.Recursion SyncBlockCache.SyncTableSize WaitingThreadsListNode.* CSynchData.*'],
  ['11 dropped these, or describes them in another way', '11',
    `CallCountingManager.* CallCountingInfo.* LoaderAllocator.CallCountingManager LoaderAllocator.StubHeap LoaderCodeHeap.FirstBlock
     HostCodeHeap.JitManager DomainAssembly.* ManagedObjectWrapperLayout.Target Module.ApplyChangesCount
     PredefinedArrayTypes`],
  ['new in 11', '8, 9, 10',
    `AsyncMethodData.* AsyncResumeInfo.* Continuation* ObjectHeader.* CodeHeap.* LoaderCodeHeap.LoaderHeap
     DebuggerEval.EvalUsesHijack ILCodeVersionNode.Source MethodDescCodeData.OptimizationTier ObjectArrayMethodTable
     SyncBlock.Lock SyncBlock.ThinLock SyncBlockMask* SyncBlockRecursionLevelShift *LinksPointAt* ThrownObjectIsReference`],
  ['only x64 has these', '8 arm64, 9 arm64, 10 arm64', 'HijackArgs.CalleeSavedRegisters RuntimeFunction.EndAddress MachState.ReturnAddressPtr'],
  ['only arm64 has these', '8 x64, 9 x64', 'MachState.IsValid'],
  ['the Frame has a field for the method of a stub', '8 x64, 8 arm64', 'InlinedCallFrame.!'],
  ['only x86 has these', 'x64, arm64', 'TailCallFrame.* MachState.CaptureFp'],
  ['only x86 without funclets has these', 'x64, arm64, 10 x86',
    `Thread.CurrentExceptionInfo ExceptionInfo.Context FaultingExceptionFrame.ReturnAddress FaultingExceptionFrame.Sp
     FaultingExceptionFrame.CalleeSavedRegisters PInvokeMethodDesc.StackArgumentSize`],
  ['only x86 of 8 has these', 'x64, arm64, 9 x86, 10 x86', 'MulticastFrame.* InlineCodeHeader.!'],
  ['x86 has no funclets before 10, and its helpers and Frames keep registers in another way', '8 x86, 9 x86',
    `RealCodeHeader.*UnwindInfos ExceptionInfo.ExceptionFlags ExceptionInfo.Stack*Bound
     MachState.Ip MachState.IsValid FaultingExceptionFrame.TargetContext`],
  ['only x86 of 8 lacks these', '8 x86', 'Thread.ExceptionTracker InlinedCallFrame.StubSecretArg'],
  ['x86 has no on-stack replacement and no unwind data, and saves no vector register', 'x86',
    `PatchpointInfo.* RuntimeFunction.EndAddress FirstVectorRegisterInDebugInfo FirstPointedRegister HijackArgs.Rsp
     HijackArgs.CalleeSavedRegisters`],
  ['on x86 the frame pointer tells the parent of a funclet', 'x86',
    'ExceptionInfo.CSF* ExceptionInfo.CallerOfActualHandlerFrame ExceptionInfo.ClauseForCatchHandlerStartPC'],
  ['only Linux has these, and x86 is only read on Windows', 'x86',
    'ThreadControlBlock.* WaitingThreadsListNode.* CSynchData.* PthreadMutex.* PalCriticalSection.*'],
  ['only Windows has these', '8 linux, 9 linux, 10 linux', 'GlobalAllocContext'],
  ['only Windows has these', '10 linux, 11 linux', 'CLRToCOMCallMethodDesc.!'],
  ['only Windows has this, from 10', '8, 9, 10 linux, 11 linux', 'HijackArgs.Rsp'],
];

/** No dump has shown these offsets yet. The answer that needs one fails by its name, or says that it is not known. */
// prettier-ignore
const NOT_MEASURED: Absence[] = [
  ["the assembly of a function pointer in a generic type's name", '8', 'FnPtrTypeDesc.LoaderModule'],
  ["a stack that passes through a debugger's evaluation", '8 x86, 9 x86', 'FuncEvalFrame.DebuggerEvalPtr DebuggerEval.TargetContext'],
  ['the count of edits', '8 x86', 'Module.ApplyChangesCount'],
  ['the references of COM wrappers', '8 arm64, 9 arm64', 'InteropSyncBlockInfo.* WrapperMap.*'],
  ['the interface of a dispatch stub, and variables in vector registers', '11 arm64', 'AppDomain.TypeIdBuckets FirstVectorRegisterInDebugInfo'],
];

export const patternOf = (name: string) => new RegExp(`^${name.replaceAll('.', '\\.').replaceAll('*', '.*')}$`);

/** `runtime` is such as `8 linux x64`. */
export function absencesOn(runtime: string): RegExp[] {
  const words = runtime.split(' ');
  return [...OF_OTHER_RUNTIMES, ...NOT_MEASURED]
    .filter(([, on]) => on.split(', ').some((scope) => scope.split(' ').every((word) => words.includes(word))))
    .flatMap(([, , names]) => names.split(/\s+/).map(patternOf));
}
