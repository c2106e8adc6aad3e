import type { Address } from '../common/hex.js';
import { ElementType } from '../images/metadata/element-type.js';
import type { Memory } from '../minidump/memory.js';

/** A char is its code unit, and a 64-bit integer a bigint. */
export type Primitive = boolean | number | bigint;

interface PrimitiveKind {
  readonly size: number;
  readonly decode: (bytes: Buffer) => Primitive;
  /** Reads the value without copying its bytes. Only the kinds that queries meet most have this. */
  readonly read?: (memory: Memory, address: Address) => Primitive;
}

const KINDS: Readonly<Partial<Record<number, PrimitiveKind>>> = {
  [ElementType.Boolean]: { size: 1, decode: (bytes) => bytes[0] !== 0, read: (memory, at) => memory.u8(at) !== 0 },
  [ElementType.Char]: { size: 2, decode: (bytes) => bytes.readUInt16LE() },
  [ElementType.I1]: { size: 1, decode: (bytes) => bytes.readInt8() },
  [ElementType.U1]: { size: 1, decode: (bytes) => bytes[0], read: (memory, at) => memory.u8(at) },
  [ElementType.I2]: { size: 2, decode: (bytes) => bytes.readInt16LE() },
  [ElementType.U2]: { size: 2, decode: (bytes) => bytes.readUInt16LE() },
  [ElementType.I4]: { size: 4, decode: (bytes) => bytes.readInt32LE(), read: (memory, at) => memory.i32(at) },
  [ElementType.U4]: { size: 4, decode: (bytes) => bytes.readUInt32LE(), read: (memory, at) => memory.u32(at) },
  [ElementType.I8]: { size: 8, decode: (bytes) => bytes.readBigInt64LE() },
  [ElementType.U8]: { size: 8, decode: (bytes) => bytes.readBigUInt64LE() },
  [ElementType.R4]: { size: 4, decode: (bytes) => shortestSingle(bytes.readFloatLE()) },
  [ElementType.R8]: { size: 8, decode: (bytes) => bytes.readDoubleLE() },
};

export const NATIVE_WORDS: readonly number[] = [
  ElementType.I,
  ElementType.U,
  ElementType.Ptr,
  ElementType.FnPtr,
  ElementType.ByRef,
];
const SINGLE_DIGITS = 9;

/** Native integers and unmanaged or interior pointers, which people read in hex. */
export function isNativeWord(elementType: number): boolean {
  return NATIVE_WORDS.includes(elementType);
}

/** Undefined for what is no primitive. */
export function primitiveSize(elementType: number): number | undefined {
  return KINDS[elementType]?.size;
}

export function readPrimitive(memory: Memory, address: Address, elementType: number): Primitive | undefined {
  const kind = KINDS[elementType];
  return kind?.read ? kind.read(memory, address) : kind?.decode(memory.bytes(address, kind.size));
}

/** Decodes a value from bytes, such as those of a constant in metadata. */
export function decodePrimitive(bytes: Buffer, elementType: number): Primitive | undefined {
  const kind = KINDS[elementType];
  return kind?.size === bytes.length ? kind.decode(bytes) : undefined;
}

/** 0.1 for the float nearest 0.1, where the same value as a double would print as 0.10000000149011612. */
export function shortestSingle(value: number): number {
  for (let digits = 1; digits <= SINGLE_DIGITS && value !== 0; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}
