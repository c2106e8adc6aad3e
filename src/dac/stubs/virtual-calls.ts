import { CommandError, ifReadable } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { followList } from '../../common/linked-list.js';
import { perOwner } from '../../common/memo.js';
import type { MethodSlot } from '../access/code.js';
import type { TypeRecord } from '../access/types.js';
import type { Structs } from '../layout/structs.js';
import { multipurposeSlot } from '../shared/multipurpose-slots.js';
import { implementingSlot } from './dispatch-map.js';
import type { DispatchToken } from './processor.js';
import type { StubRuntime } from './stub-runtime.js';
import { bucketValue } from '../shared/hash-map.js';

const HAS_DISPATCH_MAP = 4;
const MOST_BUCKETS = 1 << 18;

/** The interface that a token's type id stands for. */
export function interfaceOf(runtime: StubRuntime, { typeId }: DispatchToken): Address | undefined {
  return typeId === 0 ? undefined : interfacesById(runtime)?.get(typeId);
}

const interfacesById = perOwner(({ target: { memory }, owner, structs }: StubRuntime) =>
  ifReadable(() => {
    if (!structs.has('AppDomain.TypeIdBuckets')) return undefined;
    const buckets = structs.pointer(owner.appDomain(), 'AppDomain.TypeIdBuckets');
    const interfaces = new Map<number, Address>();
    // The first bucket holds only the count of the others.
    for (let bucket = Math.min(memory.u32(buckets), MOST_BUCKETS); bucket > 0; bucket--) {
      for (let slot = 0; slot < structs.constant('HashMapSlotsPerBucket'); slot++) {
        const entry = buckets + bucket * structs.size('Bucket') + slot * memory.pointerSize;

        interfaces.set(structs.pointer(entry, 'Bucket.Keys'), bucketValue(structs, entry));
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
  const slot = token.typeId === 0 ? token.slot : interfaceSlot(runtime, type, token);
  if (slot === undefined) return undefined;
  const found = slotOf(runtime, type.methodTable, slot);
  if (!found || slot >= runtime.structs.u16(type.methodTable, 'MethodTable.NumVirtuals')) {
    throw new CommandError(`the receiver is of the wrong type: it has no virtual slot ${slot}.`);
  }
  return found;
}

export function slotOf({ facets }: StubRuntime, methodTable: Address, wanted: number): MethodSlot | undefined {
  return facets.code.slots(methodTable).find(({ slot }) => slot === wanted);
}

function interfaceSlot(runtime: StubRuntime, type: TypeRecord, token: DispatchToken): number | undefined {
  const { structs } = runtime;
  const { memory } = structs;
  const { types } = runtime.facets;
  const wanted = types.type(interfaceOf(runtime, token) ?? 0);
  if (!wanted) return undefined;
  const list = structs.pointer(type.methodTable, 'MethodTable.InterfaceMap');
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
      (candidate) => structs.u32(candidate, 'MethodTable.MTFlags2') & HAS_DISPATCH_MAP,
    );
    const map = mapped && dispatchMapOf(structs, mapped);
    const slot = map ? implementingSlot(memory, map, place, token.slot) : undefined;
    if (slot !== undefined || isAmbiguous) return slot;
  }
  return undefined;
}

function dispatchMapOf(structs: Structs, methodTable: Address): Address {
  if (structs.has('MethodTableAuxiliaryData.DispatchMap')) {
    return (
      structs.pointer(methodTable, 'MethodTable.AuxiliaryData') + structs.offset('MethodTableAuxiliaryData.DispatchMap')
    );
  }
  const slot = multipurposeSlot(structs, methodTable, 'dispatchMap');
  return slot ? structs.memory.pointer(slot) : 0;
}
