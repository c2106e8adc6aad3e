import { DataError } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import type { Structs } from '../../layout/structs.js';

const MOST_ENTRIES = 1 << 24;

type HashTable =
  | 'CallCountingManager'
  | 'DynamicILBlobTable'
  | 'ILCodeVersioningStateHash'
  | 'ILOffsetMappingTable'
  | 'MethodDescVersioningStateHash';

/** Every slot of one of the runtime's open hash tables (SHash), the unused ones included. */
export function* slotsIn(structs: Structs, struct: HashTable, hash: Address, slotSize: number): Generator<Address> {
  const table = structs.follow(hash, `${struct}.Table`);
  const length = table && structs.u32(hash, `${struct}.TableSize`);
  if (length > MOST_ENTRIES) throw new DataError(`the runtime's ${struct} is damaged`);
  for (let index = 0; index < length; index++) yield table + index * slotSize;
}

/** The entries of such a table of pointers. */
export function* pointersIn(structs: Structs, struct: HashTable, hash: Address): Generator<Address> {
  for (const slot of slotsIn(structs, struct, hash, structs.pointerSize)) {
    const entry = structs.memory.pointer(slot);
    // A deleted entry is all ones.
    if (entry !== 0 && !structs.memory.isBeyondAddresses(entry)) yield entry;
  }
}
