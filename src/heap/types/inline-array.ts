import { DataError, ifReadable } from '../../common/errors.js';
import { perOwner } from '../../common/memo.js';
import type { Metadata } from '../../images/metadata/metadata.js';
import type { Token } from '../../images/metadata/tokens.js';
import type { ManagedField } from './managed-field.js';
import type { ManagedType } from './managed-type.js';

const INLINE_ARRAY = 'System.Runtime.CompilerServices.InlineArrayAttribute';
const FIXED_BUFFER = 'System.Runtime.CompilerServices.FixedBufferAttribute';
/** The struct that the compiler makes for a `fixed` field of that name. */
const BUFFER_TYPE = /^<(.+)>e__FixedBuffer$/;
/** Both attributes end in the length, and then a 16-bit count of named arguments. */
const LENGTH_FROM_END = 6;

/** A struct that declares one field, which stands for the first of several elements. */
export interface InlineArray {
  readonly first: ManagedField;
  readonly length: number;
}

/** Undefined unless the type is an `[InlineArray]` or a fixed buffer. */
export const inlineArrayOf = perOwner((type: ManagedType): InlineArray | undefined => {
  const fields = type.isValueType ? type.ownFields.filter(({ isInstance }) => isInstance) : [];
  const metadata = fields.length === 1 ? type.metadata : undefined;
  const length = metadata && ifReadable(() => declaredLength(metadata, type.record.token));
  if (length === undefined) return undefined;
  if (length <= 0 || length > type.record.baseSize - type.catalog.objectLayout.overhead)
    throw new DataError(`${type.name} cannot hold the ${length} elements that it declares`);
  return { first: fields[0], length };
});

function declaredLength(metadata: Metadata, typeDef: Token): number | undefined {
  const bufferName = BUFFER_TYPE.exec(metadata.typeDef(typeDef).name)?.[1];
  const holder = bufferName === undefined ? 0 : metadata.enclosingType(typeDef);
  const buffer = holder && metadata.fieldsOf(holder).find((token) => metadata.field(token).name === bufferName);
  const wanted = buffer ? FIXED_BUFFER : INLINE_ARRAY;
  const value = metadata.customAttributes(buffer || typeDef).find(({ typeName }) => typeName === wanted)?.value;
  return value && value.length >= LENGTH_FROM_END ? value.readInt32LE(value.length - LENGTH_FROM_END) : undefined;
}
