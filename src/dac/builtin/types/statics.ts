import type { Address } from '../../../common/hex.js';
import { followList } from '../../../common/linked-list.js';
import type { StaticBases } from '../../access/types.js';
import { type StaticsAccess, UNALLOCATED } from '../../shared/local-module-statics.js';
import type { Structs } from '../../layout/structs.js';
import type { MethodTables } from './method-tables.js';

const HAS_DYNAMIC_STATICS = 2;
const INITIALIZED = 1;
/** Set in a static base until the class constructor has run. */
const NOT_INITIALIZED_TAG = 1;
const UNALLOCATED_INDEX = 0xffffffff;
const TlsIndexKind = { nonCollectible: 0, collectible: 1, direct: 2 };

/** Statics as .NET 9 and later keep them: per type, in records just below its auxiliary data. */
export class Statics implements StaticsAccess {
  constructor(
    private readonly structs: Structs,
    private readonly tables: MethodTables,
  ) {}

  staticBases(methodTable: Address): StaticBases {
    const { structs } = this;
    if (!(structs.u32(methodTable, 'MethodTable.MTFlags2') & HAS_DYNAMIC_STATICS)) return UNALLOCATED;
    const info = this.auxiliaryData(methodTable) - structs.size('DynamicStaticsInfo');
    const untagged = (base: Address): Address => base - (base & NOT_INITIALIZED_TAG);
    return {
      gc: untagged(structs.pointer(info, 'DynamicStaticsInfo.GCStatics')),
      nonGc: untagged(structs.pointer(info, 'DynamicStaticsInfo.NonGCStatics')),
    };
  }

  threadStaticBases(methodTable: Address, thread: Address): StaticBases {
    const { structs } = this;
    const locals = structs.pointer(thread, 'Thread.ThreadLocalDataPtr');
    if (locals === 0 || this.tables.count(methodTable, 'NumThreadStaticFields') === 0) return UNALLOCATED;
    const info = this.auxiliaryData(methodTable) - structs.size('ThreadStaticsInfo');
    return {
      gc: this.threadBase(locals, structs.u32(info, 'ThreadStaticsInfo.GCTlsIndex')),
      nonGc: this.threadBase(locals, structs.u32(info, 'ThreadStaticsInfo.NonGCTlsIndex')),
    };
  }

  isInitialized(methodTable: Address): boolean {
    return (this.structs.u32(this.auxiliaryData(methodTable), 'MethodTableAuxiliaryData.Flags') & INITIALIZED) !== 0;
  }

  private auxiliaryData(methodTable: Address): Address {
    return this.structs.pointer(methodTable, 'MethodTable.AuxiliaryData');
  }

  private threadBase(locals: Address, index: number): Address {
    if (index === UNALLOCATED_INDEX) return 0;
    return this.settledBase(locals, index >>> 24, index & 0xffffff) || this.inFlightBase(locals, index);
  }

  private settledBase(locals: Address, kind: number, slot: number): Address {
    const { structs } = this;
    const { memory } = structs;
    if (kind === TlsIndexKind.direct) return locals + slot;
    if (kind === TlsIndexKind.collectible) {
      if (slot >= structs.i32(locals, 'ThreadLocalData.CollectibleTlsDataCount')) return 0;
      const handle = memory.pointer(
        structs.pointer(locals, 'ThreadLocalData.CollectibleTlsArrayData') + slot * structs.pointerSize,
      );
      return handle && memory.pointer(handle);
    }
    if (slot >= structs.i32(locals, 'ThreadLocalData.NonCollectibleTlsDataCount')) return 0;
    // The slots are those of a managed array, numbered from its start, header included.
    return memory.pointer(
      structs.pointer(locals, 'ThreadLocalData.NonCollectibleTlsArrayData') + slot * structs.pointerSize,
    );
  }

  /** Where the storage is kept while the class constructor runs. */
  private inFlightBase(locals: Address, index: number): Address {
    const { structs } = this;
    const first = structs.pointer(locals, 'ThreadLocalData.InFlightData');
    for (const entry of followList('thread statics', first, (node) => structs.pointer(node, 'InFlightTLSData.Next'))) {
      if (structs.u32(entry, 'InFlightTLSData.TlsIndex') !== index) continue;
      const handle = structs.pointer(entry, 'InFlightTLSData.TLSData');
      return handle && structs.memory.pointer(handle);
    }
    return 0;
  }
}
