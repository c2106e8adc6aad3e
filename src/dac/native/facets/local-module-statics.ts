// Statics on .NET 6 to 8. The DAC finds a module's block, for the domain or for a thread. A generic instantiation has
// an entry of its own in that block's dynamic class table, which the DAC does not look into.
import { DataError, ifReadable } from '../../../common/errors.js';
import { type Address, prefixedHex } from '../../../common/hex.js';
import type { StaticBases } from '../../access/types.js';
import type { ValueOf } from '../com/layout.js';
import type { Dac } from '../sos/load-dac.js';
import type { LocalModuleData } from '../sos/structs.js';
import type { StaticsAccess } from './statics.js';

const POINTER_SIZE = 8;
const ROW_MASK = 0xffffff;
export const UNALLOCATED: StaticBases = { gc: 0, nonGc: 0 };

const MethodTable = { flags: 0, flags2: 8, virtualCount: 12, loaderModule: 24, size: 64 };
const STATICS_KIND_MASK = 0x6;
const GENERIC_STATICS = 0x4;
const HAS_STATIC_CONSTRUCTOR = 0x400;
/** Each flag claims a pointer slot. Two fit in the fixed part; the others follow the vtable chunks. */
const SLOT_FLAGS = [0x1, 0x2, 0x4, 0x8, 0x10];
const FIXED_SLOTS = 2;
const VIRTUALS_PER_CHUNK = 8;
/** In GenericsStaticsInfo, the first optional member of a method table. */
const DYNAMIC_CLASS_ID = 8;

const DynamicClass = { entry: 0, flags: 8, size: 16 };
const INITIALIZED = 0x1;
const ARRAY_ELEMENTS = 16;

type LocalModule = ValueOf<typeof LocalModuleData>;

interface Placement {
  readonly module: Address;
  readonly token: number;
  readonly dynamicId?: number;
}

export function localModuleStatics({ sos, sos6, target: { memory } }: Dac): StaticsAccess {
  function placementOf(methodTable: Address): Placement {
    const { module, token, hasDynamicStatics } = sos.GetMethodTableData(methodTable);
    if (!hasDynamicStatics) return { module, token };
    const isGeneric = (memory.u32(methodTable + MethodTable.flags) & STATICS_KIND_MASK) === GENERIC_STATICS;
    if (!isGeneric || sos6.GetMethodTableCollectibleData(methodTable).isCollectible) {
      throw new DataError(
        `before .NET 9, the DAC cannot find the statics of the emitted or collectible type ${prefixedHex(methodTable)}`,
      );
    }
    const flags2 = memory.u16(methodTable + MethodTable.flags2);
    const extraSlots = Math.max(0, SLOT_FLAGS.filter((flag) => flags2 & flag).length - FIXED_SLOTS);
    const chunks = Math.ceil(memory.u16(methodTable + MethodTable.virtualCount) / VIRTUALS_PER_CHUNK);
    const optionalMembers = methodTable + MethodTable.size + (chunks + extraSlots) * POINTER_SIZE;
    return {
      module: memory.pointer(methodTable + MethodTable.loaderModule),
      token,
      dynamicId: memory.u32(optionalMembers + DYNAMIC_CLASS_ID),
    };
  }

  /** The table grows on demand, so it may end before `id`. */
  function dynamicClass(local: LocalModule, id: number, tableField: Address): Address | undefined {
    if (local.dynamicClassTable === 0) return undefined;
    if (memory.pointer(tableField) !== local.dynamicClassTable) {
      throw new DataError("this runtime's table of generic statics has an unknown layout");
    }
    const length = memory.pointer(tableField + POINTER_SIZE);
    return id < length ? local.dynamicClassTable + id * DynamicClass.size : undefined;
  }

  // The non-GC base is the block itself. A domain's starts with its assembly, a thread's with the table.
  const domainClass = (local: LocalModule, id: number): Address | undefined =>
    dynamicClass(local, id, local.nonGcStatics + POINTER_SIZE);
  const threadClass = (local: LocalModule, id: number): Address | undefined =>
    dynamicClass(local, id, local.nonGcStatics);
  const entryOf = (record?: Address): Address => (record ? memory.pointer(record + DynamicClass.entry) : 0);

  return {
    staticBases(methodTable) {
      const { module, dynamicId } = placementOf(methodTable);
      const local = sos.GetDomainLocalModuleDataFromModule(module);
      if (dynamicId === undefined) return { gc: local.gcStatics, nonGc: local.nonGcStatics };
      const entry = entryOf(domainClass(local, dynamicId));
      return entry === 0 ? UNALLOCATED : { gc: memory.pointer(entry), nonGc: entry };
    },

    threadStaticBases(methodTable, thread) {
      const { module, dynamicId } = placementOf(methodTable);
      const { index } = sos.GetModuleData(module);
      // The call fails for a thread that has touched no thread static of the module.
      const local = ifReadable(() => sos.GetThreadLocalModuleData(thread, index));
      if (!local) return UNALLOCATED;
      if (dynamicId === undefined) return { gc: local.gcStatics, nonGc: local.nonGcStatics };
      const entry = entryOf(threadClass(local, dynamicId));
      if (entry === 0) return UNALLOCATED;
      const handle = memory.pointer(entry);
      return { gc: handle === 0 ? 0 : memory.pointer(handle) + ARRAY_ELEMENTS, nonGc: entry };
    },

    isInitialized(methodTable) {
      if ((memory.u16(methodTable + MethodTable.flags2) & HAS_STATIC_CONSTRUCTOR) === 0) return true;
      const { module, token, dynamicId } = placementOf(methodTable);
      const local = sos.GetDomainLocalModuleDataFromModule(module);
      if (dynamicId === undefined) return (memory.u8(local.classFlags + (token & ROW_MASK) - 1) & INITIALIZED) !== 0;
      const record = domainClass(local, dynamicId);
      return record !== undefined && (memory.u32(record + DynamicClass.flags) & INITIALIZED) !== 0;
    },
  };
}
