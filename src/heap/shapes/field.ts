import type { Address } from '../../common/hex.js';
import { ElementType } from '../../images/metadata/element-type.js';
import { Instance, referencedObject } from '../managed-object.js';
import type { ManagedProcess } from '../managed-process.js';
import type { ManagedField } from '../types/managed-field.js';
import { NATIVE_WORDS } from '../primitives.js';
import { fieldSlot } from '../slot.js';

type Read<T> = (clr: ManagedProcess, address: Address, field: ManagedField) => T;

/** The major versions of its assembly that have a type or a field. Both ends count. */
export interface Versions {
  readonly since?: number;
  readonly until?: number;
  /** The core library of Native AOT lacks it in every version. */
  readonly isNotInAot?: boolean;
}

export function isAmong({ since = 0, until = Infinity }: Versions, major: number): boolean {
  return major >= since && major <= until;
}

/** One field of a shape: the names that it has had, how it must be stored, and what reading it gives. */
export class FieldShape<T> {
  constructor(
    /** The newest first. */
    readonly names: readonly string[],
    /** CorElementTypes; undefined if any will do. */
    private readonly storedAs: readonly number[] | undefined,
    readonly read: Read<T>,
    readonly versions?: Versions,
  ) {}

  accepts(elementType: number): boolean {
    return this.storedAs?.includes(elementType) ?? true;
  }

  /** Earlier versions may lack the field, and then it reads as undefined. */
  since(major: number): FieldShape<T | undefined> {
    return new FieldShape(this.names, this.storedAs, this.read, { ...this.versions, since: major });
  }

  /** Later versions may lack the field, and then it reads as undefined. */
  until(major: number): FieldShape<T | undefined> {
    return new FieldShape(this.names, this.storedAs, this.read, { ...this.versions, until: major });
  }

  /** Only the core library of Native AOT has the field, and elsewhere it reads as undefined. */
  inAotOnly(): FieldShape<T | undefined> {
    return this.since(Infinity);
  }

  /** The core library of Native AOT lacks the field, and there it reads as undefined. */
  notInAot(): FieldShape<T | undefined> {
    return new FieldShape(this.names, this.storedAs, this.read, { ...this.versions, isNotInAot: true });
  }

  /** Reads the object or struct in the field through a shape of its own. */
  as<View>(
    this: FieldShape<T & (Instance | undefined)>,
    shape: { readonly view: (instance: Instance) => View },
  ): FieldShape<View | (T & undefined)> {
    const read: Read<View | (T & undefined)> = (clr, address, managed) => {
      const instance = this.read(clr, address, managed);
      return instance ? shape.view(instance) : (undefined as T & undefined);
    };
    return new FieldShape(this.names, this.storedAs, read, this.versions);
  }
}

function kind<T>(storedAs: readonly number[] | undefined, read: Read<T>): (...names: string[]) => FieldShape<T> {
  return (...names) => new FieldShape(names, storedAs, read);
}

const { Boolean: Bool, I1, U1, I2, U2, I4, U4, I8, U8, R4, R8, Class, ValueType } = ElementType;

const objectIn = (clr: ManagedProcess, address: Address): ReturnType<typeof referencedObject> =>
  referencedObject(clr, clr.memory.pointer(address));
const structIn: Read<Instance> = (clr, address, { record }) =>
  new Instance(clr, clr.types.get(record.typeMethodTable), address);

/** The kinds of field. Each takes the field's names, the newest first. An enum is read as the integer of its size. */
export const field = {
  bool: kind([Bool], ({ memory }, address) => memory.u8(address) !== 0),
  u8: kind([I1, U1], ({ memory }, address) => memory.u8(address)),
  i16: kind([I2, U2], ({ memory }, address) => memory.i16(address)),
  i32: kind([I4, U4], ({ memory }, address) => memory.i32(address)),
  u32: kind([I4, U4], ({ memory }, address) => memory.u32(address)),
  i64: kind([I8, U8], ({ memory }, address) => BigInt.asIntN(64, memory.u64(address))),
  f32: kind([R4], ({ memory }, address) => memory.bytes(address, Float32Array.BYTES_PER_ELEMENT).readFloatLE()),
  f64: kind([R8], ({ memory }, address) => memory.bytes(address, Float64Array.BYTES_PER_ELEMENT).readDoubleLE()),
  /** A native word, a struct that wraps one, or a reference that is not followed. 0 for null. */
  pointer: kind([...NATIVE_WORDS, Class, ValueType], ({ memory }, address) => memory.pointer(address)),
  /** Undefined for null. */
  object: kind([Class], objectIn),
  string: kind([Class], (clr, address) => objectIn(clr, address)?.text()),
  struct: kind([ValueType], structIn),
  /** A struct or an object, as a field of a type parameter may be either. */
  instance: kind<Instance | undefined>([Class, ValueType], (clr, address, managed) =>
    managed.record.elementType === ValueType ? structIn(clr, address, managed) : objectIn(clr, address),
  ),
  /** Where a value of any type lies, for `loadSlot`. */
  slot: kind(undefined, (_, address, managed) => fieldSlot(managed, address)),
};
