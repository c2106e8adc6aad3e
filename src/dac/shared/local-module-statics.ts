// Statics before .NET 9. Each module has a block for the domain and one for each thread. A generic instantiation, and
// any type of an emitted or collectible module, has an entry of its own in that block's table of dynamic classes.
import { DataError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { rowOf } from '../../images/metadata/tokens.js';
import type { Memory } from '../../minidump/memory.js';
import type { StaticBases, TypeAccess } from '../access/types.js';
import { optionalMembers } from './multipurpose-slots.js';

export type StaticsAccess = Pick<TypeAccess, 'staticBases' | 'threadStaticBases' | 'isInitialized'>;

export const UNALLOCATED: StaticBases = { gc: 0, nonGc: 0 };

const ARRAY_ELEMENTS = 16;

const MethodTable = { flags: 0, flags2: 8, loaderModule: 24 };
const HAS_COMPONENT_SIZE = 0x80000000;
const StaticsKind = { mask: 0x6, fixed: 0, generic: 0x4 };
const HAS_STATIC_CONSTRUCTOR = 0x400;
/** In GenericsStaticsInfo, the first optional member of a method table. */
const DYNAMIC_CLASS_ID = 8;

const DynamicClass = { entry: 0, flags: 8, size: 16 };
const ClassFlags = { initialized: 0x1, collectible: 0x8 };
const Entry = { gcStatics: 0, nonGcStatics: 8 };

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

export function localModuleStatics(memory: Memory, locals: LocalModules): StaticsAccess {
  function placementOf(methodTable: Address): { module: Address; dynamicId?: number } {
    const flags = memory.u32(methodTable + MethodTable.flags);
    const kind = flags & HAS_COMPONENT_SIZE ? StaticsKind.fixed : flags & StaticsKind.mask;
    if (kind === StaticsKind.fixed) return { module: locals.definition(methodTable).module };
    return {
      module: memory.pointer(methodTable + MethodTable.loaderModule),
      dynamicId:
        kind & StaticsKind.generic
          ? memory.u32(optionalMembers(memory, methodTable) + DYNAMIC_CLASS_ID)
          : locals.dynamicClassId(methodTable),
    };
  }

  /** The table grows on demand, so it may end before `id`. */
  function dynamicClass(local: LocalModule, id: number, tableField: Address): Address | undefined {
    if (local.dynamicClassTable === 0) return undefined;
    if (memory.pointer(tableField) !== local.dynamicClassTable) {
      throw new DataError("this runtime's table of generic statics has an unknown layout");
    }
    const length = memory.pointer(tableField + memory.pointerSize);
    return id < length ? local.dynamicClassTable + id * DynamicClass.size : undefined;
  }

  // A domain's block starts with its assembly, a thread's with the table.
  const domainClass = (local: LocalModule, id: number): Address | undefined =>
    dynamicClass(local, id, local.nonGcStatics + memory.pointerSize);
  const threadClass = (local: LocalModule, id: number): Address | undefined =>
    dynamicClass(local, id, local.nonGcStatics);

  function dynamicBases(
    methodTable: Address,
    record: Address | undefined,
    gcBase: (stored: Address) => Address,
  ): StaticBases {
    const entry = record ? memory.pointer(record + DynamicClass.entry) : 0;
    if (!record || entry === 0) return UNALLOCATED;
    if (!(memory.u32(record + DynamicClass.flags) & ClassFlags.collectible)) {
      return { gc: gcBase(memory.pointer(entry + Entry.gcStatics)), nonGc: entry };
    }
    // A collectible type keeps both kinds in managed arrays. Offsets still count from the start of an entry.
    const elements = (field: number): Address => {
      const handle = memory.pointer(entry + field);
      const array = handle && locals.loaderHandleTarget(methodTable, handle);
      return array && array + ARRAY_ELEMENTS - field;
    };
    return { gc: elements(Entry.gcStatics), nonGc: elements(Entry.nonGcStatics) };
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
      if ((memory.u16(methodTable + MethodTable.flags2) & HAS_STATIC_CONSTRUCTOR) === 0) return true;
      const { module, dynamicId } = placementOf(methodTable);
      const local = locals.ofDomain(module);
      if (dynamicId === undefined) {
        const row = rowOf(locals.definition(methodTable).token);
        return (memory.u8(local.classFlags + row - 1) & ClassFlags.initialized) !== 0;
      }
      const record = domainClass(local, dynamicId);
      return record !== undefined && (memory.u32(record + DynamicClass.flags) & ClassFlags.initialized) !== 0;
    },
  };
}

/** A thread's references lie in an array that a handle holds. */
export function elementsBehind(memory: Memory, handle: Address): Address {
  const array = handle && memory.pointer(handle);
  return array && array + ARRAY_ELEMENTS;
}
