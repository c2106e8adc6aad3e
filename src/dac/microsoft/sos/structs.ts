// The records of the runtime's dacprivate.h. Their layout is frozen across runtime versions.
import { COUNTER_LENGTHS, GLOBAL_MECHANISM_COUNT } from '../../access/gc.js';
import { address, array, bool, i32, struct, u16, u32, u64 } from '../com/layout.js';

export const ThreadStoreData = struct({
  threadCount: i32,
  unstartedCount: i32,
  backgroundCount: i32,
  pendingCount: i32,
  deadCount: i32,
  firstThread: address,
  finalizerThread: address,
  gcThread: address,
  hostConfig: u32,
});

export const ThreadData = struct({
  managedId: u32,
  osId: u32,
  state: u32,
  isCooperative: bool,
  allocationPointer: address,
  allocationLimit: address,
  context: address,
  domain: address,
  frame: address,
  lockCount: u32,
  firstNestedException: address,
  teb: address,
  fiberData: address,
  lastThrownObjectHandle: address,
  next: address,
});

export const SyncBlockData = struct({
  object: address,
  isFree: bool,
  address,
  comFlags: u32,
  monitorHeld: u32,
  recursion: u32,
  holdingThread: address,
  additionalThreadCount: u32,
  domain: address,
  count: u32,
});

export const ModuleData = struct({
  address,
  peAssembly: address,
  imageBase: address,
  metadataAddress: address,
  metadataSize: address,
  assembly: address,
  isReflection: bool,
  isPeFile: bool,
  baseClassIndex: u64,
  id: u64,
  transientFlags: u32,
  typeDefMap: address,
  typeRefMap: address,
  methodDefMap: address,
  fieldDefMap: address,
  memberRefMap: address,
  fileReferencesMap: address,
  manifestModuleReferencesMap: address,
  loaderAllocator: address,
  thunkHeap: address,
  index: u64,
});

/** DacpGetModuleData. */
export const ModuleImageData = struct({
  isDynamic: bool,
  isInMemory: bool,
  isFileLayout: bool,
  peAssembly: address,
  imageBase: address,
  imageSize: address,
  pdbAddress: address,
  pdbSize: address,
});

export const UsefulGlobalsData = struct({
  objectArray: address,
  string: address,
  object: address,
  exception: address,
  free: address,
});

export const MethodTableData = struct({
  isFree: bool,
  module: address,
  /** The EEClass, or from .NET 9 the canonical method table. */
  class: address,
  parent: address,
  interfaceCount: u16,
  methodCount: u16,
  vtableSlotCount: u16,
  virtualCount: u16,
  baseSize: u32,
  componentSize: u32,
  token: u32,
  attributes: u32,
  isShared: bool,
  hasDynamicStatics: bool,
  containsPointers: bool,
});

export const MethodTableFieldData = struct({
  /** The count includes the inherited fields. */
  instanceCount: u16,
  /** The count includes the thread statics. */
  staticCount: u16,
  threadStaticCount: u16,
  firstField: address,
  contextStaticOffset: u16,
  contextStaticsSize: u16,
});

export const MethodTableCollectibleData = struct({ loaderAllocatorHandle: address, isCollectible: bool });

export const FieldDescData = struct({
  elementType: u32,
  signatureType: u32,
  typeMethodTable: address,
  module: address,
  typeToken: u32,
  token: u32,
  declaringMethodTable: address,
  offset: u32,
  isThreadStatic: bool,
  isContextStatic: bool,
  isStatic: bool,
  next: address,
});

export const ObjectData = struct({
  methodTable: address,
  kind: u32,
  size: address,
  elementTypeHandle: address,
  elementType: u32,
  rank: u32,
  componentCount: address,
  componentSize: address,
  data: address,
  bounds: address,
  lowerBounds: address,
  rcw: address,
  ccw: address,
});

/** DacpDomainLocalModuleData and DacpThreadLocalModuleData, which have one shape. */
export const LocalModuleData = struct({
  owner: address,
  moduleId: u64,
  classFlags: address,
  dynamicClassTable: address,
  gcStatics: address,
  nonGcStatics: address,
});

export const GcHeapData = struct({ server: bool, structuresValid: bool, heapCount: u32, maxGeneration: u32 });

export const GenerationData = struct({
  firstSegment: address,
  allocationStart: address,
  allocationPointer: address,
  allocationLimit: address,
});

export const GcHeapDetails = struct({
  address,
  allocated: address,
  markArray: address,
  backgroundState: address,
  nextSweepObject: address,
  savedSweepEphemeralSegment: address,
  savedSweepEphemeralStart: address,
  backgroundLowestAddress: address,
  backgroundHighestAddress: address,
  /** The pinned object heap is not among these. */
  generations: array(GenerationData, 4),
  ephemeralSegment: address,
  finalizationFillPointers: array(address, 7),
  lowestAddress: address,
  highestAddress: address,
  cardTable: address,
});

export const HeapSegmentData = struct({
  address,
  allocated: address,
  committed: address,
  reserved: address,
  used: address,
  start: address,
  next: address,
  heap: address,
  highAllocationMark: address,
  flags: address,
  backgroundAllocated: address,
});

const ReJitData = struct({ id: address, flags: u32, nativeCode: address });

export const MethodDescData = struct({
  hasNativeCode: bool,
  isDynamic: bool,
  slot: u16,
  nativeCode: address,
  nativeCodeSlot: address,
  methodDesc: address,
  methodTable: address,
  module: address,
  token: u32,
  gcInfo: address,
  gcStressCodeCopy: address,
  dynamicMethodObject: address,
  requestedIp: address,
  currentVersion: ReJitData,
  requestedVersion: ReJitData,
  versionCount: u32,
});

export const GlobalMechanisms = array(address, GLOBAL_MECHANISM_COUNT);

export const GcCounterData = struct({
  dataPoints: array(address, COUNTER_LENGTHS.dataPoints),
  compactReasons: array(address, COUNTER_LENGTHS.compactReasons),
  expandMechanisms: array(address, COUNTER_LENGTHS.expandMechanisms),
  otherMechanisms: array(address, COUNTER_LENGTHS.otherMechanisms),
  unfilled: GlobalMechanisms,
});

export const CodeHeaderData = struct({
  gcInfo: address,
  jitType: u32,
  methodDesc: address,
  start: address,
  size: u32,
  coldStart: address,
  coldSize: u32,
  hotSize: u32,
});

export const IlAddressMapEntry = struct({ ilOffset: i32, start: address, end: address, sourceType: u32 });

export const TieredVersionData = struct({ code: address, tier: u32, node: address });

/** DACEHInfo. */
export const ExceptionClauseData = struct({
  kind: u32,
  tryStart: address,
  tryEnd: address,
  handlerStart: address,
  handlerEnd: address,
  isDuplicate: bool,
  filterStart: address,
  catchesAll: bool,
  module: address,
  catchType: address,
  catchToken: u32,
});

/** SOSMethodData. */
export const MethodSlotData = struct({
  methodDesc: address,
  entryPoint: address,
  methodTable: address,
  module: address,
  token: u32,
  slot: u32,
});

export const AppDomainStoreData = struct({ sharedDomain: address, systemDomain: address, domainCount: i32 });

export const AppDomainData = struct({
  address,
  securityDescriptor: address,
  lowFrequencyHeap: address,
  highFrequencyHeap: address,
  stubHeap: address,
  localBlock: address,
  localModules: address,
  id: u32,
  assemblyCount: i32,
  failedAssemblyCount: i32,
  stage: u32,
});
