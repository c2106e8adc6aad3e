// Statics before .NET 9. Each module has a block for the domain and one for each thread. A generic instantiation, and
// any type of an emitted or collectible module, has an entry of its own in that block's table of dynamic classes.
import { DataError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { rowOf } from '../../images/metadata/tokens.js';
import type { Memory } from '../../minidump/memory.js';
import type { StaticBases, TypeAccess } from '../access/types.js';
import { objectLayoutOf } from '../layout/object-layout.js';
import type { FieldName, Structs } from '../layout/structs.js';
import { optionalMembers } from './multipurpose-slots.js';

export type StaticsAccess = Pick<TypeAccess, 'staticBases' | 'threadStaticBases' | 'isInitialized'>;

export const UNALLOCATED: StaticBases = { gc: 0, nonGc: 0 };

const HAS_COMPONENT_SIZE = 0x80000000;
const StaticsKind = { mask: 0x6, fixed: 0, generic: 0x4 };
const HAS_STATIC_CONSTRUCTOR = 0x400;

const ClassFlags = { initialized: 0x1, collectible: 0x8 };

/** A DomainLocalModule or a ThreadLocalModule. */
export interface LocalModule {
  readonly classFlags: Address;
  readonly dynamicClassTable: Address;
  readonly gcStatics: Address;
  /** The block itself. */
  readonly nonGcStatics: Address;
}

/** What each engine finds in its own way. */
export interface LocalModules {
  definition(methodTable: Address): { readonly module: Address; readonly token: number };
  /** The place in the table of dynamic classes of a type that is not generic. */
  dynamicClassId(methodTable: Address): number;
  ofDomain(module: Address): LocalModule;
  /** Undefined if the thread has touched no thread static of the module. */
  ofThread(module: Address, thread: Address): LocalModule | undefined;
  /** The object that a handle of the collectible type's loader allocator stands for. */
  loaderHandleTarget(methodTable: Address, handle: number): Address;
}

export function localModuleStatics(structs: Structs, locals: LocalModules): StaticsAccess {
  const { memory } = structs;

  function placementOf(methodTable: Address): { module: Address; dynamicId?: number } {
    const flags = structs.u32(methodTable, 'MethodTable.MTFlags');
    const kind = flags & HAS_COMPONENT_SIZE ? StaticsKind.fixed : flags & StaticsKind.mask;
    if (kind === StaticsKind.fixed) return { module: locals.definition(methodTable).module };
    return {
      module: structs.pointer(methodTable, 'MethodTable.LoaderModule'),
      dynamicId:
        kind & StaticsKind.generic
          ? structs.u32(optionalMembers(structs, methodTable), 'GenericsStaticsInfo.DynamicTypeID')
          : locals.dynamicClassId(methodTable),
    };
  }

  /** The table grows on demand, so it may end before `id`. */
  function dynamicClass(local: LocalModule, id: number, tableField: Address): Address | undefined {
    if (local.dynamicClassTable === 0) return undefined;
    if (structs.pointer(tableField, 'DynamicClassTable.Table') !== local.dynamicClassTable) {
      throw new DataError("this runtime's table of generic statics has an unknown layout");
    }
    const length = structs.pointer(tableField, 'DynamicClassTable.Count');
    return id < length ? local.dynamicClassTable + id * structs.size('DynamicClassInfo') : undefined;
  }

  const domainClass = (local: LocalModule, id: number): Address | undefined =>
    dynamicClass(local, id, local.nonGcStatics + structs.offset('DomainLocalModule.DynamicClassTable'));
  const threadClass = (local: LocalModule, id: number): Address | undefined =>
    dynamicClass(local, id, local.nonGcStatics + structs.offset('ThreadLocalModule.DynamicClassTable'));

  function dynamicBases(
    methodTable: Address,
    record: Address | undefined,
    gcBase: (stored: Address) => Address,
  ): StaticBases {
    const entry = record ? structs.pointer(record, 'DynamicClassInfo.Entry') : 0;
    if (!record || entry === 0) return UNALLOCATED;
    if (!(structs.u32(record, 'DynamicClassInfo.Flags') & ClassFlags.collectible)) {
      return { gc: gcBase(structs.pointer(entry, 'DynamicEntry.GCStatics')), nonGc: entry };
    }
    // A collectible type keeps both kinds in managed arrays. Offsets still count from the start of an entry.
    const elements = (field: FieldName): Address => {
      const handle = structs.pointer(entry, field);
      const array = handle && locals.loaderHandleTarget(methodTable, handle);
      return array && array + objectLayoutOf(memory).arrayData - structs.offset(field);
    };
    return { gc: elements('DynamicEntry.GCStatics'), nonGc: elements('DynamicEntry.NonGCStatics') };
  }

  return {
    staticBases(methodTable) {
      const { module, dynamicId } = placementOf(methodTable);
      const local = locals.ofDomain(module);
      if (dynamicId === undefined) return { gc: local.gcStatics, nonGc: local.nonGcStatics };
      return dynamicBases(methodTable, domainClass(local, dynamicId), (base) => base);
    },

    threadStaticBases(methodTable, thread) {
      const { module, dynamicId } = placementOf(methodTable);
      const local = locals.ofThread(module, thread);
      if (!local) return UNALLOCATED;
      if (dynamicId === undefined) return { gc: local.gcStatics, nonGc: local.nonGcStatics };
      return dynamicBases(methodTable, threadClass(local, dynamicId), (handle) => elementsBehind(memory, handle));
    },

    isInitialized(methodTable) {
      if ((structs.u16(methodTable, 'MethodTable.MTFlags2') & HAS_STATIC_CONSTRUCTOR) === 0) return true;
      const { module, dynamicId } = placementOf(methodTable);
      const local = locals.ofDomain(module);
      if (dynamicId === undefined) {
        const row = rowOf(locals.definition(methodTable).token);
        return (memory.u8(local.classFlags + row - 1) & ClassFlags.initialized) !== 0;
      }
      const record = domainClass(local, dynamicId);
      return record !== undefined && (structs.u32(record, 'DynamicClassInfo.Flags') & ClassFlags.initialized) !== 0;
    },
  };
}

/** A thread's references lie in an array that a handle holds. */
export function elementsBehind(memory: Memory, handle: Address): Address {
  const array = handle && memory.pointer(handle);
  return array && array + objectLayoutOf(memory).arrayData;
}
