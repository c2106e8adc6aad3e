import { DataError } from '../common/errors.js';
import { type Address, prefixedHex } from '../common/hex.js';
import { Instance, type ManagedObject } from './managed-object.js';
import type { ManagedType } from './types/managed-type.js';
import type { Slot } from './slot.js';

const BOUND_SIZE = 4;

/** An array's shape, and where its elements lie. A position counts elements in memory order, from 0. */
export class ManagedArray {
  readonly rank: number;
  readonly elementType: number;
  readonly elementMethodTable: Address;
  readonly lengths: readonly number[];
  readonly lowerBounds: readonly number[];

  constructor(readonly object: ManagedObject) {
    const { rank, elementType, elementMethodTable } = object.type.array(object.address);
    this.rank = rank;
    this.elementType = elementType;
    this.elementMethodTable = elementMethodTable;
    const bounds = (skipped: number): number[] =>
      Array.from({ length: rank }, (_, dimension) =>
        object.clr.memory.i32(object.address + object.clr.objectLayout.arrayData + (skipped + dimension) * BOUND_SIZE),
      );
    const isVector = object.type.record.baseSize === object.clr.objectLayout.smallest;
    this.lengths = isVector ? [object.length] : bounds(0);
    this.lowerBounds = isVector ? [0] : bounds(rank);
    if (this.lengths.reduce((product, length) => product * (length < 0 ? NaN : length), 1) !== object.length)
      throw new DataError(`the array at ${prefixedHex(object.address)} has dimensions that do not give its length`);
  }

  get element(): ManagedType | undefined {
    return this.object.clr.types.find(this.elementMethodTable);
  }

  slotAt(position: number): Slot {
    const { element } = this;
    const underlying = element?.isEnum ? element.ownFields.find((field) => field.isInstance) : undefined;
    return {
      address: this.addressOf(position),
      elementType: underlying?.record.elementType ?? this.elementType,
      type: element,
    };
  }

  /** The element at a position in an array of structs. */
  structAt(position: number): Instance {
    const { clr } = this.object;
    return new Instance(clr, clr.types.get(this.elementMethodTable), this.addressOf(position));
  }

  addressOf(position: number): Address {
    const { baseSize, componentSize } = this.object.type.record;
    // The base size covers all that precedes the elements, and the header that precedes the object.
    return this.object.address + baseSize - this.object.clr.memory.pointerSize + position * componentSize;
  }

  /** The index in each dimension, as the program would write it. */
  indexesOf(position: number): number[] {
    const indexes = [...this.lowerBounds];
    let rest = position;
    for (let dimension = this.rank - 1; dimension >= 0; dimension--) {
      indexes[dimension] += rest % this.lengths[dimension];
      rest = Math.floor(rest / this.lengths[dimension]);
    }
    return indexes;
  }
}
