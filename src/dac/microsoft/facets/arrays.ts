import { DataError, ifReadable } from '../../../common/errors.js';
import { type Address, prefixedHex } from '../../../common/hex.js';
import type { ArrayRecord } from '../../access/types.js';
import { BOUNDS_PER_DIMENSION, objectLayoutOf } from '../../layout/object-layout.js';
import { structsOfVersion } from '../../target/structs-of-version.js';
import type { Dac } from '../sos/load-dac.js';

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
function readPointerArray({ sos, target }: Dac, methodTable: Address): ArrayRecord | undefined {
  if (!/[*)](\[[,*]*\])+$/.test(sos.GetMethodTableName(methodTable))) return undefined;
  const boundsSize = (type: Address): number =>
    sos.GetMethodTableData(type).baseSize - objectLayoutOf(target.memory).smallest;
  const rank = Math.max(1, boundsSize(methodTable) / BOUNDS_PER_DIMENSION);
  // An array's method table has its element type in the place of a generic type's arguments.
  const element = structsOfVersion(target).pointer(methodTable, 'MethodTable.PerInstInfo');
  const arrayKind = (): number => (boundsSize(element) === 0 ? ElementType.vector : ElementType.array);
  const elementType = element & TYPE_DESC_TAG ? target.memory.u8(element - TYPE_DESC_TAG) : arrayKind();
  return { rank, elementType, elementMethodTable: element };
}
