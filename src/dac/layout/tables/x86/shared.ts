// What a 32-bit runtime has in common with a 64-bit one. The other files of this folder hold all that differs.
import type { ScopedTable } from '../../layout.js';

/** These structures hold no pointer. */
const STRUCTS = [
  ...[
    'CMiniMdSchema',
    'CLiteWeightStgdbRW',
    'DomainAssembly',
    'EEAllocContext',
    'EEClassCounts',
    'GenerationFieldOffsets',
  ],
  ...['HeapFieldOffsets', 'ILMapEntry', 'ImageDataDirectory', 'ImportSection', 'ManagedObjectWrapperLayout'],
  ...['R2RExceptionClause', 'RangeSectionMap', 'ReadyToRunHeader', 'ReadyToRunSection'],
];

/** These constants count no bytes. */
const CONSTANTS = [
  ...['BoundsHaveOriginalOffsets', 'CollectibleTypeFlag', 'DebugInfoVersion', 'FCallHashSize', 'GCInfoVersion'],
  ...['GcMinorVersion', 'HandleMaxInternalTypes', 'HandlesPerBlock', 'HashMapSlotsPerBucket', 'ILStubTypeMask'],
  ...['ILStubTypeVersion', 'InitialHandleTableArraySize', 'MethodDescTokenRemainderBitCount', 'PInvokeILStubType'],
  ...['ResultBufferMayBeOnHeap', 'StubCodeBlockKindVersion', 'StubCodeBlockLast', 'StubCodePageSize', 'ThreadTypeSlot'],
];

function only<T>(names: readonly string[], record: Readonly<Record<string, T>> = {}): Record<string, T> {
  return Object.fromEntries(Object.entries(record).filter(([name]) => names.includes(name)));
}

/** The part of a table for x64 that holds on x86 too. g_dacTable lists the same variables on both. */
export function sharedWithX86(table: ScopedTable): ScopedTable {
  return { ...table, structs: only(STRUCTS, table.structs), constants: only(CONSTANTS, table.constants) };
}
