import { perOwner } from '../../common/memo.js';
import type { ManagedType } from '../types/managed-type.js';

interface EnumDefinition {
  readonly isFlags: boolean;
  /** Largest first. */
  readonly members: readonly { readonly name: string; readonly bits: bigint }[];
}

const definitionOf = perOwner(({ metadata, record }: ManagedType): EnumDefinition => {
  const members = (metadata?.fieldsOf(record.token) ?? []).flatMap((token) => {
    const constant = metadata?.constantOf(token);
    return metadata && constant ? [{ name: metadata.field(token).name, bits: unsigned(constant.bytes) }] : [];
  });
  return {
    isFlags:
      metadata?.customAttributes(record.token).some(({ typeName }) => typeName === 'System.FlagsAttribute') ?? false,
    members: members.sort((a, b) => Number(b.bits - a.bits)),
  };
});

/** As `Enum.ToString` names it: `Paid`, or `Read, Write` for flags. Undefined for a value that has no name. */
export function enumName(type: ManagedType, bytes: Buffer): string | undefined {
  const { isFlags, members } = definitionOf(type);
  let rest = unsigned(bytes);
  const exact = members.find(({ bits }) => bits === rest);
  if (exact || !isFlags) return exact?.name;
  const names: string[] = [];
  for (const { name, bits } of members) {
    if (bits === 0n || (rest & bits) !== bits) continue;
    names.unshift(name);
    rest &= ~bits;
  }
  return rest === 0n && names.length > 0 ? names.join(', ') : undefined;
}

function unsigned(littleEndian: Buffer): bigint {
  return littleEndian.reduceRight((value, byte) => (value << 8n) | BigInt(byte), 0n);
}
