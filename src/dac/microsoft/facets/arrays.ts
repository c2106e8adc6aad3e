import { DataError, ifReadable } from '../../../common/errors.js';
import { type Address, prefixedHex } from '../../../common/hex.js';
import type { ArrayRecord } from '../../access/types.js';
import type { Dac } from '../sos/load-dac.js';

/** In the method table of an array, from .NET 5. */
const ELEMENT_TYPE_HANDLE = 48;
const VECTOR_BASE_SIZE = 24;
const BOUNDS_SIZE_PER_RANK = 8;
/** Added to the address of a TypeDesc, whose first byte is its element type. */
const TYPE_DESC_TAG = 2;
const ElementType = { array: 0x14, vector: 0x1d };

export function readArray(dac: Dac, methodTable: Address, instance: Address): ArrayRecord {
  const data = ifReadable(() => dac.sos.GetObjectData(instance));
  const record = data
    ? { rank: data.rank, elementType: data.elementType, elementMethodTable: data.elementTypeHandle }
    : readPointerArray(dac, methodTable);
  if (!record?.rank) throw new DataError(`the DAC finds no array at ${prefixedHex(instance)}`);
  return record;
}

/** GetObjectData refuses an array of pointers, and an array of such arrays: a pointer has no method table. */
function readPointerArray({ sos, target: { memory } }: Dac, methodTable: Address): ArrayRecord | undefined {
  if (!/[*)](\[[,*]*\])+$/.test(sos.GetMethodTableName(methodTable))) return undefined;
  const boundsSize = (type: Address): number => sos.GetMethodTableData(type).baseSize - VECTOR_BASE_SIZE;
  const rank = Math.max(1, boundsSize(methodTable) / BOUNDS_SIZE_PER_RANK);
  const element = memory.pointer(methodTable + ELEMENT_TYPE_HANDLE);
  const arrayKind = (): number => (boundsSize(element) === 0 ? ElementType.vector : ElementType.array);
  const elementType = element & TYPE_DESC_TAG ? memory.u8(element - TYPE_DESC_TAG) : arrayKind();
  return { rank, elementType, elementMethodTable: element };
}
