// The F# compiler marks what it makes with CompilationMappingAttribute, which tells the construct in the source.
import { ifReadable } from '../../common/errors.js';
import { perOwner } from '../../common/memo.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { integerArguments } from '../../images/metadata/custom-attribute.js';
import type { Metadata } from '../../images/metadata/metadata.js';
import { rowOf, type Token } from '../../images/metadata/tokens.js';

const MAPPING = 'Microsoft.FSharp.Core.CompilationMappingAttribute';
const KIND_MASK = 0x1f;

/** SourceConstructFlags, in FSharp.Core's prim-types.fsi. */
export const Construct = { union: 1, field: 4, exception: 5, module: 7, unionCase: 8 };

export interface Mapping {
  readonly kind: number;
  /** A case has its tag. A field has the tag of its case, if it belongs to one, and then its position. */
  readonly numbers: readonly number[];
}

/** Empty for what the F# compiler has not marked. */
export function mappingsOf(metadata: Metadata, token: Token): Mapping[] {
  const attributes = metadata.customAttributes(token).filter(({ typeName }) => typeName === MAPPING);
  return attributes.map(({ value }) => {
    const [flags, ...numbers] = integerArguments(value);
    return { kind: flags & KIND_MASK, numbers };
  });
}

export const constructOf = perOwner(({ metadata, record, isArray }: ManagedType): number | undefined =>
  metadata && !isArray && rowOf(record.token) > 0
    ? ifReadable(() => mappingsOf(metadata, record.token).at(0)?.kind)
    : undefined,
);
