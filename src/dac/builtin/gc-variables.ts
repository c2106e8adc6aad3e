import type { Address } from '../../common/hex.js';
import type { Structs } from '../layout/structs.js';

const SERVER_HEAP_TYPE = 2;
const ABSENT = -1;
const FIRST_MINOR_VERSION_WITH_DATAS = 4;

export type GcVariable =
  | 'BookkeepingStart'
  | 'CurrentGCState'
  | 'DynamicAdaptationMode'
  | 'GCGlobalMechanisms'
  | 'HandleTableMap'
  | 'Heaps'
  | 'NumHeaps'
  | 'StructureInvalidCount'
  | 'TotalCpuCount';
export type HeapField =
  | 'AllocAllocated'
  | 'EphemeralHeapSegment'
  | 'FinalizeQueue'
  | 'GenerationTable'
  | 'OomData'
  | 'InterestingData'
  | 'CompactReasons'
  | 'ExpandMechanisms'
  | 'InterestingMechanismBits';
export type GenerationField = 'AllocationContext' | 'AllocationStart' | 'StartSegment';

/** Where the GC keeps things. The workstation GC has globals for what a server heap has in fields. */
export interface GcVariables {
  readonly isServer: boolean;
  readonly generationSize: number;
  /** The address of a variable; 0 if this GC has none. */
  variable(name: GcVariable): Address;
  workstationField(name: HeapField): Address;
  serverFieldOffset(name: HeapField): number;
  generationOffset(name: GenerationField): number | undefined;
}

export function gcVariables(structs: Structs): GcVariables {
  if (!structs.hasGlobal('GcDacVars')) return fromDescriptor(structs);
  const isServer = structs.memory.u32(structs.globalAddress('GcHeapType')) === SERVER_HEAP_TYPE;
  return dacVariablesAt(structs, structs.global('GcDacVars'), isServer);
}

/** From .NET 11, the GC in use has a descriptor of its own. */
function fromDescriptor(structs: Structs): GcVariables {
  return {
    generationSize: structs.size('Generation'),
    isServer: structs.hasGlobal('Heaps'),
    variable: (name) => (structs.hasGlobal(name) ? structs.globalAddress(name) : 0),
    workstationField: (name) => structs.globalAddress(`GCHeap${name}`),
    serverFieldOffset: (name) => structs.offset(`GCHeap.${name}`),
    generationOffset: (name) => (structs.has(`Generation.${name}`) ? structs.offset(`Generation.${name}`) : undefined),
  };
}

/** Only the server GC fills in its array of heaps. */
export function dacVariablesAt(
  structs: Structs,
  block: Address,
  isServer = structs.pointer(block, 'GcDacVars.Heaps') !== 0,
): GcVariables {
  // A later version's GC states its own version, but the block is the runtime's and ends where that runtime's does.
  const minorVersion = Math.min(structs.u8(block, 'GcDacVars.MinorVersion'), structs.constant('GcMinorVersion'));
  const hasDatas = minorVersion >= FIRST_MINOR_VERSION_WITH_DATAS;
  const variable = (name: GcVariable | HeapField | 'HeapFieldOffsets' | 'GenerationFieldOffsets'): Address =>
    name === 'DynamicAdaptationMode' && !hasDatas ? 0 : structs.pointer(block, `GcDacVars.${name}`);
  return {
    generationSize: structs.pointer(block, 'GcDacVars.GenerationSize'),
    isServer,
    variable,
    workstationField: variable,
    serverFieldOffset: (name) => structs.i32(variable('HeapFieldOffsets'), `HeapFieldOffsets.${name}`),
    generationOffset(name) {
      const offset = structs.i32(variable('GenerationFieldOffsets'), `GenerationFieldOffsets.${name}`);
      return offset === ABSENT ? undefined : offset;
    },
  };
}
