import { DataError, ifReadable } from '../common/errors.js';
import { type Address, prefixedHex } from '../common/hex.js';
import type { ManagedProcess } from './managed-process.js';
import type { ManagedType } from './types/managed-type.js';

/** Up to this size, a wrong length costs too little to be worth a look at the heap's bounds. */
const UNCHECKED_BYTES = 1 << 16;
const LARGEST_UNSEEN = 1 << 20;

/** An object, or a struct wherever it lies. A shape reads its fields by name. */
export class Instance {
  constructor(
    readonly clr: ManagedProcess,
    readonly type: ManagedType,
    /** The address of the field at offset 0. */
    readonly data: Address,
  ) {}
}

export class ManagedObject extends Instance {
  constructor(
    clr: ManagedProcess,
    type: ManagedType,
    readonly address: Address,
  ) {
    super(clr, type, address + clr.objectLayout.fields);
  }

  /** The length of an array, a string or a free block; 0 for any other object. */
  get length(): number {
    const { componentSize } = this.type.record;
    const length = componentSize === 0 ? 0 : this.clr.memory.u32(this.address + this.clr.objectLayout.length);
    if (length * componentSize > UNCHECKED_BYTES && !this.hasRoomFor(length * componentSize))
      throw new DataError(`the object at ${prefixedHex(this.address)} has an impossible length of ${length}`);
    return length;
  }

  /** The size in bytes, without the padding before the next object. */
  get size(): number {
    return Math.max(this.clr.objectLayout.smallest, this.usedSize);
  }

  /** Less than `size` only for the empty string, which does not fill the smallest object. */
  get usedSize(): number {
    const { baseSize, componentSize } = this.type.record;
    return baseSize + this.length * componentSize;
  }

  /** A string's characters, up to `limit` of them. */
  text(limit = Infinity): string {
    return this.clr.memory.utf16(this.address + this.clr.objectLayout.characters, Math.min(this.length, limit));
  }

  /** Where the heap's bounds are unknown, as in a mini dump, a very large object must be there to its end. */
  private hasRoomFor(bytes: number): boolean {
    const { heap, memory } = this.clr;
    const span = ifReadable(() => heap.spanAt(this.address));
    return span ? this.address + bytes <= span.end : bytes <= LARGEST_UNSEEN || memory.has(this.address + bytes);
  }
}

/** Undefined unless the address holds a method table pointer. */
export function objectAt(clr: ManagedProcess, address: Address): ManagedObject | undefined {
  clr.heap.warnOfMoves();
  const { alignment } = clr.objectLayout;
  const marked = address % alignment === 0 ? ifReadable(() => clr.memory.pointer(address)) : undefined;
  const type = marked === undefined ? undefined : clr.types.find(marked - (marked & (alignment - 1)));
  return type && new ManagedObject(clr, type, address);
}

/** What a reference points to: undefined for null, and an error if the object is not in the dump. */
export function referencedObject(clr: ManagedProcess, reference: Address): ManagedObject | undefined {
  if (reference === 0) return undefined;
  const object = objectAt(clr, reference);
  if (!object) throw new DataError(`the object at ${prefixedHex(reference)} is missing from the dump or damaged`);
  return object;
}
