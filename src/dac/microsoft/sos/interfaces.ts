// The calls that we use of the runtime's sospriv.idl and xclrdata.idl. To add one, give its slot and its parameters.
// Avoid ISOSDacInterface10's GetObjectComWrappersData: on .NET 10 it reads a table that heap dumps lack, and can crash.
import { address, i32, u32, u64 } from '../com/layout.js';
import { comInterface, constant, integer, out, outList, outObject, outText, pointer } from '../com/signature.js';
import * as roots from './root-structs.js';
import * as data from './structs.js';

const NONE = constant(0);
const MODULE_IMAGE_REQUEST = 0xf0000001;

const IXCLRDataMethodInstance = comInterface('ecd73800-22ca-4b0d-ab55-e9ba7e6318a5', {
  GetILOffsetsByAddress: [12, integer, constant(1), NONE, out(i32)],
  /** Fills in as many entries as there is room for, and returns how many there are. */
  GetILAddressMap: [14, integer, out(u32), pointer],
});

export const IXCLRDataProcess = comInterface('5c552ab6-fc09-4cb3-8e36-22fa03c798b7', {
  GetAddressType: [14, integer, out(i32)],
  GetRuntimeNameByAddress: [15, integer, NONE, integer, NONE, pointer, NONE],
  StartEnumMethodInstancesByAddress: [27, integer, NONE, pointer],
  EnumMethodInstanceByAddress: [28, pointer, outObject(IXCLRDataMethodInstance)],
  EndEnumMethodInstancesByAddress: [29, integer],
});

const IXCLRDataModule = comInterface('88e32849-0a0a-4cb0-9022-7cd2e9e139e2', {
  RequestImageData: [
    36,
    constant(MODULE_IMAGE_REQUEST),
    NONE,
    NONE,
    constant(data.ModuleImageData.size),
    out(data.ModuleImageData),
  ],
});

/** From cor.h. An IXCLRDataModule has it. */
export const IMetaDataImport = comInterface('7dac8207-d3ae-4c75-9b67-92801a497d44', {
  /** Fills in the name, and returns the attributes. */
  GetTypeDefProps: [12, integer, pointer, integer, NONE, out(u32), NONE],
  GetNestedClassProps: [62, integer, out(u32)],
});

const ISOSHandleEnum = comInterface('3e269830-4a2b-4301-8ee2-d6805b29b2fa', { Next: [6, integer, pointer, out(u32)] });

const ISOSMemoryEnum = comInterface('e4b860ec-337a-40c0-a591-f09a9680690f', { Next: [6, integer, pointer, out(u32)] });

const ISOSStackRefErrorEnum = comInterface('774f4e1b-fb7b-491b-976d-a8130fe355e9', {
  Next: [6, integer, pointer, out(u32)],
});

const ISOSStackRefEnum = comInterface('8fa642bd-9f10-4799-9aa3-512ae78c77ee', {
  Next: [6, integer, pointer, out(u32)],
  EnumerateErrors: [7, outObject(ISOSStackRefErrorEnum)],
});

export const ISOSDacInterface = comInterface('436f00f2-b42a-4b9f-870c-e73db66ae930', {
  GetThreadStoreData: [3, out(data.ThreadStoreData)],
  /** CoreCLR has one domain. */
  GetAppDomainList: [5, constant(1), out(address), NONE],
  GetAppDomainStoreData: [4, out(data.AppDomainStoreData)],
  GetAppDomainData: [6, integer, out(data.AppDomainData)],
  GetAppDomainName: [7, integer, outText],
  GetAssemblyList: [9, integer, outList(address)],
  GetModule: [12, integer, outObject(IXCLRDataModule)],
  GetModuleData: [13, integer, out(data.ModuleData)],
  TraverseModuleMap: [14, integer, integer, pointer, NONE],
  GetAssemblyModuleList: [15, integer, outList(address)],
  GetThreadData: [17, integer, out(data.ThreadData)],
  /** Fills in a MethodDescData, which is worth reading even where the call fails. */
  GetMethodDescData: [20, integer, NONE, pointer, NONE, NONE, NONE],
  GetMethodDescPtrFromIP: [21, integer, out(address)],
  GetMethodDescName: [22, integer, outText],
  /** Also gives the method table of a TypeDef, and the FieldDesc of a field. */
  GetMethodDescFromToken: [24, integer, integer, out(address)],
  GetCodeHeaderData: [26, integer, out(data.CodeHeaderData)],
  /** Gives the stack's upper end, then its lower. */
  GetStackLimits: [19, integer, out(address), out(address), NONE],
  GetMethodDescPtrFromFrame: [23, integer, out(address)],
  GetFrameName: [43, integer, outText],
  GetJitManagerList: [27, outList(roots.JitManagerInfo)],
  GetObjectData: [33, integer, out(data.ObjectData)],
  GetMethodTableName: [36, integer, outText],
  GetMethodTableData: [37, integer, out(data.MethodTableData)],
  GetMethodTableSlot: [38, integer, integer, out(address)],
  GetMethodTableFieldData: [39, integer, out(data.MethodTableFieldData)],
  GetMethodTableForEEClass: [41, integer, out(address)],
  GetFieldDescData: [42, integer, out(data.FieldDescData)],
  GetPEFileName: [45, integer, outText],
  GetGCHeapData: [46, out(data.GcHeapData)],
  GetGCHeapList: [47, outList(address)],
  GetGCHeapDetails: [48, integer, out(data.GcHeapDetails)],
  GetGCHeapStaticData: [49, out(data.GcHeapDetails)],
  GetHeapSegmentData: [50, integer, out(data.HeapSegmentData)],
  GetOOMData: [51, integer, out(roots.OomData)],
  GetOOMStaticData: [52, out(roots.OomData)],
  GetDomainLocalModuleDataFromModule: [57, integer, out(data.LocalModuleData)],
  GetThreadLocalModuleData: [58, integer, integer, out(data.LocalModuleData)],
  GetSyncBlockData: [59, integer, out(data.SyncBlockData)],
  /** The exception, and the next record. */
  GetNestedExceptionData: [65, integer, out(address), out(address)],
  GetHandleEnum: [61, outObject(ISOSHandleEnum)],
  TraverseEHInfo: [64, integer, pointer, NONE],
  TraverseLoaderHeap: [67, integer, pointer],
  GetCodeHeapList: [68, integer, outList(roots.CodeHeapInfo)],
  TraverseVirtCallStubHeap: [69, integer, integer, pointer],
  GetUsefulGlobals: [70, out(data.UsefulGlobalsData)],
  GetStackReferences: [79, integer, outObject(ISOSStackRefEnum)],
});

export const ISOSDacInterface3 = comInterface('b08c5cdc-fd8a-49c5-ab38-5feef35235b4', {
  GetGCInterestingInfoData: [3, integer, out(data.GcCounterData)],
  GetGCInterestingInfoStaticData: [4, out(data.GcCounterData)],
  GetGCGlobalMechanisms: [5, out(data.GlobalMechanisms)],
});

export const ISOSDacInterface6 = comInterface('11206399-4b66-4edb-98ea-85654e59ad45', {
  GetMethodTableCollectibleData: [3, integer, out(data.MethodTableCollectibleData)],
});

export const ISOSDacInterface8 = comInterface('c12f35a9-e55c-4520-a894-b3dc5165dfce', {
  GetGenerationTable: [4, outList(data.GenerationData)],
  GetFinalizationFillPointers: [5, outList(address)],
  GetGenerationTableSvr: [6, integer, outList(data.GenerationData)],
  GetFinalizationFillPointersSvr: [7, integer, outList(address)],
  GetAssemblyLoadContext: [8, integer, out(address)],
});

export const ISOSDacInterface12 = comInterface('1b93bacc-8ca4-432d-943a-3e6e7ec0b0a3', {
  GetGlobalAllocationContext: [3, out(address), out(address)],
});

/** From .NET 8. */
export const ISOSDacInterface13 = comInterface('3176a8ed-597b-4f54-a71f-83695c6a8c5e', {
  TraverseLoaderHeap: [3, integer, integer, pointer],
  /** Pointers to text in the DAC's own memory. */
  GetLoaderAllocatorHeapNames: [5, outList(u64)],
  /** Fills in the address and the kind of each heap. */
  GetLoaderAllocatorHeaps: [6, integer, integer, pointer, pointer, NONE],
  GetGCBookkeepingMemoryRegions: [8, outObject(ISOSMemoryEnum)],
});

/** From .NET 9. The bases come as non-GC, then GC. */
export const ISOSDacInterface14 = comInterface('9aa22aca-6dc6-4a0c-b4e0-70d2416b9837', {
  GetStaticBaseAddress: [3, integer, out(address), out(address)],
  GetThreadStaticBaseAddress: [4, integer, integer, out(address), out(address)],
  GetMethodTableInitializationFlags: [5, integer, out(u32)],
});

export const ISOSDacInterface16 = comInterface('4ba12ff8-daac-4e43-ac56-98cf8d5c595d', {
  GetGCDynamicAdaptationMode: [3, out(i32)],
});

export const ISOSDacInterface5 = comInterface('127d6abe-6c86-4e48-8e7b-220781c58101', {
  /** For the method's own IL, not a profiler's. Fills in the versions, and returns their count. */
  GetTieredVersions: [3, integer, NONE, pointer, integer, out(u32)],
});

const ISOSMethodEnum = comInterface('3c0fe725-c324-4a4f-8100-d399588a662e', {
  Next: [6, constant(1), out(data.MethodSlotData), out(u32)],
});

/** From .NET 9. */
export const ISOSDacInterface15 = comInterface('7ed81261-52a9-4a23-a358-c3313dea30a8', {
  GetMethodTableSlotEnumerator: [3, integer, outObject(ISOSMethodEnum)],
});
