import { CommandError, ifReadable } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { followList } from '../../common/linked-list.js';
import { perOwner } from '../../common/memo.js';
import type { Memory } from '../../minidump/memory.js';
import type { MethodSlot } from '../access/code.js';
import type { TypeRecord } from '../access/types.js';
import { multipurposeSlot } from '../shared/multipurpose-slots.js';
import { implementingSlot } from './dispatch-map.js';
import type { DispatchToken } from './processor.js';
import { DISPATCH_MAP_IN_AUXILIARY_DATA, INTERFACE_MAP, type MethodTableFields } from './stub-layouts.js';
import type { StubRuntime } from './stub-runtime.js';

const HAS_DISPATCH_MAP = 4;
const Bucket = { size: 64, slots: 4, values: 32 };
const MOST_BUCKETS = 1 << 18;

/** The interface that a token's type id stands for. */
export function interfaceOf(runtime: StubRuntime, { typeId }: DispatchToken): Address | undefined {
  return typeId === 0 ? undefined : interfacesById(runtime)?.get(typeId);
}

const interfacesById = perOwner(({ target: { memory, dump }, owner, layout }: StubRuntime) =>
  ifReadable(() => {
    const offset = layout()?.typeIdBuckets[`${dump.os}-${dump.architecture}`];
    if (offset === undefined) return undefined;
    const buckets = memory.pointer(owner.appDomain() + offset);
    const interfaces = new Map<number, Address>();
    // The first bucket holds only the count of the others. A value is stored halved, with a flag in its top bit.
    for (let bucket = Math.min(memory.u32(buckets), MOST_BUCKETS); bucket > 0; bucket--) {
      for (let slot = 0; slot < Bucket.slots; slot++) {
        const key = buckets + bucket * Bucket.size + slot * memory.pointerSize;
        interfaces.set(memory.pointer(key), Number(BigInt.asUintN(64, memory.u64(key + Bucket.values) << 1n)));
      }
    }
    return interfaces;
  }),
);

export function receiverType({ target, facets }: StubRuntime, receiver: Address): TypeRecord {
  const type = ifReadable(() => facets.types.type(target.memory.pointer(receiver)));
  if (!type) throw new CommandError(`the receiver, ${prefixedHex(receiver)}, is not an object.`);
  return type;
}

/** The slot that a virtual call on that type uses. Undefined where variance or a default interface method decides. */
export function virtualSlot(runtime: StubRuntime, type: TypeRecord, token: DispatchToken): MethodSlot | undefined {
  const fields = runtime.layout()?.MethodTable;
  const slot = token.typeId === 0 ? token.slot : fields && interfaceSlot(runtime, fields, type, token);
  if (slot === undefined) return undefined;
  const found = slotOf(runtime, type.methodTable, slot);
  if (!found || (fields && slot >= runtime.target.memory.u16(type.methodTable + fields.NumVirtuals))) {
    throw new CommandError(`the receiver is of the wrong type: it has no virtual slot ${slot}.`);
  }
  return found;
}

export function slotOf({ facets }: StubRuntime, methodTable: Address, wanted: number): MethodSlot | undefined {
  return facets.code.slots(methodTable).find(({ slot }) => slot === wanted);
}

function interfaceSlot(
  runtime: StubRuntime,
  fields: MethodTableFields,
  type: TypeRecord,
  token: DispatchToken,
): number | undefined {
  const { memory } = runtime.target;
  const { types } = runtime.facets;
  const wanted = types.type(interfaceOf(runtime, token) ?? 0);
  if (!wanted) return undefined;
  const list = memory.pointer(type.methodTable + INTERFACE_MAP);
  const interfaces = Array.from({ length: type.interfaceCount }, (_, at) =>
    types.type(memory.pointer(list + at * memory.pointerSize)),
  );
  const instantiations = interfaces.filter((other) => other?.module === wanted.module && other.token === wanted.token);
  if (instantiations.length === 0 && !interfaces.includes(undefined)) {
    throw new CommandError(`the receiver does not implement ${types.name(wanted.methodTable) ?? 'the interface'}.`);
  }
  const place = interfaces.findIndex((other) => other?.methodTable === wanted.methodTable);
  if (place < 0) return undefined;
  // With two instantiations of the interface, a variant match in a derived class would win over one in its base.
  const isAmbiguous = instantiations.length > 1;

  const parentOf = (methodTable: Address): Address => types.type(methodTable)?.parent ?? 0;
  for (const methodTable of followList('base types', type.methodTable, parentOf)) {
    const mapped = [methodTable, types.type(methodTable)?.canonical ?? methodTable].find(
      (candidate) => memory.u32(candidate + fields.MTFlags2) & HAS_DISPATCH_MAP,
    );
    const map = mapped && dispatchMapOf(memory, fields, mapped);
    const slot = map ? implementingSlot(memory, map, place, token.slot) : undefined;
    if (slot !== undefined || isAmbiguous) return slot;
  }
  return undefined;
}

function dispatchMapOf(memory: Memory, { AuxiliaryData }: MethodTableFields, methodTable: Address): Address {
  if (AuxiliaryData !== undefined) return memory.pointer(methodTable + AuxiliaryData) + DISPATCH_MAP_IN_AUXILIARY_DATA;
  const slot = multipurposeSlot(memory, methodTable, 'dispatchMap');
  return slot ? memory.pointer(slot) : 0;
}
