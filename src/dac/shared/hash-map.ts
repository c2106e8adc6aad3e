import type { Address } from '../../common/hex.js';
import type { Structs } from '../layout/structs.js';

/** The pointer in a slot of the runtime's HashMap. It is stored halved, to leave the top bit for a flag. */
export function bucketValue(structs: Structs, slot: Address): Address {
  const halved = structs.memory.word(slot + structs.offset('Bucket.Values'));
  return Number(BigInt.asUintN(structs.pointerSize * 8, halved << 1n));
}
