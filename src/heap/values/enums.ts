import { perOwner } from '../../common/memo.js';
import type { Metadata } from '../../images/metadata/metadata.js';
import type { Token } from '../../images/metadata/tokens.js';
import type { ManagedType } from '../types/managed-type.js';
import { decodePrimitive } from '../primitives.js';

export interface EnumDefinition {
  readonly isFlags: boolean;
  /** The members, sorted by their bits from the largest. */
  readonly members: readonly { readonly name: string; readonly value: bigint }[];
}

export function enumDefinition(metadata: Metadata, typeDef: Token): EnumDefinition {
  const members = metadata.fieldsOf(typeDef).flatMap((token) => {
    const constant = metadata.constantOf(token);
    const value = constant && decodePrimitive(constant.bytes, constant.elementType);
    return value === undefined ? [] : [{ name: metadata.field(token).name, value: BigInt(value) }];
  });
  return {
    isFlags: metadata.customAttributes(typeDef).some(({ typeName }) => typeName === 'System.FlagsAttribute'),
    members: members.sort((a, b) => Number(BigInt.asUintN(64, b.value) - BigInt.asUintN(64, a.value))),
  };
}

export const enumOf = perOwner(({ metadata, record }: ManagedType): EnumDefinition =>
  metadata ? enumDefinition(metadata, record.token) : { isFlags: false, members: [] },
);

/** As `Enum.ToString` names it: `Paid`, or `Read, Write` for flags. Undefined for a value that has no name. */
export function enumName({ isFlags, members }: EnumDefinition, whole: bigint): string | undefined {
  const exact = members.find(({ value }) => value === whole);
  if (exact || !isFlags) return exact?.name;
  const names: string[] = [];
  let rest = whole;
  for (const { name, value } of members) {
    if (value === 0n || (rest & value) !== value) continue;
    names.unshift(name);
    rest &= ~value;
  }
  return rest === 0n && names.length > 0 ? names.join(', ') : undefined;
}

/** The reverse of `enumName`. */
export function enumValue({ isFlags, members }: EnumDefinition, names: string): bigint | undefined {
  let whole = 0n;
  for (const wanted of isFlags ? names.split(/\s*[,|]\s*/) : [names]) {
    const member = members.find(({ name }) => name === wanted);
    if (!member) return undefined;
    whole |= member.value;
  }
  return whole;
}
