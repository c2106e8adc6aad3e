// A value of an F# module is a static property. Its getter returns a constant, or a field of a class that the compiler made.
import { constantOf, instructionsOf } from '../../code/il/instructions.js';
import { ifReadable } from '../../common/errors.js';
import type { ModuleRecord } from '../../dac/access/modules.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { Instruction } from '../../images/il/instructions.js';
import type { Metadata } from '../../images/metadata/metadata.js';
import { parseMethodSignature, type TypeSignature } from '../../images/metadata/signature.js';
import { Table, tableOf, type Token } from '../../images/metadata/tokens.js';
import { Construct, mappingsOf } from './constructs.js';

const GETTER = 'get_';

export interface ModuleValue {
  readonly name: string;
  readonly type: TypeSignature;
  /** Undefined if the getter computes the value, or the dump lacks its IL. */
  readonly source:
    | { readonly field: Token }
    /** The one instance of a union's case without fields, such as the empty list, is a static of the union. */
    | { readonly unionField: string }
    | { readonly constant: string | number | bigint | null }
    | undefined;
}

/** Empty unless the type is a module. */
export function moduleValuesOf(
  clr: ManagedProcess,
  module: ModuleRecord,
  metadata: Metadata,
  type: Token,
): ModuleValue[] {
  if (mappingsOf(metadata, type).at(0)?.kind !== Construct.module) return [];
  return metadata.methodsOf(type).flatMap((token) => {
    const { name, signature } = metadata.method(token);
    if (!name.startsWith(GETTER) || name.includes('@')) return [];
    const source = ifReadable(() => sourceOf(metadata, [...instructionsOf(clr, module, token)]));
    return [{ name: name.slice(GETTER.length), type: parseMethodSignature(signature).returnType, source }];
  });
}

function uniqueCase(metadata: Metadata, method: Token): ModuleValue['source'] {
  const table = tableOf(method);
  const callee =
    table === Table.MemberRef
      ? metadata.memberRef(method)
      : table === Table.MethodDef
        ? metadata.method(method)
        : undefined;
  return callee?.name.startsWith(GETTER) ? { unionField: `_unique_${callee.name.slice(GETTER.length)}` } : undefined;
}

function sourceOf(metadata: Metadata, getter: readonly Instruction[]): ModuleValue['source'] {
  const [first, ...rest] = getter.filter(({ opcode }) => opcode !== 'nop' && opcode !== 'conv.i8');
  if (rest.length !== 1 || rest[0].opcode !== 'ret') return undefined;
  const { opcode, operand } = first;
  if (opcode === 'ldnull') return { constant: null };
  if (operand?.kind === 'token') {
    if (opcode === 'ldstr') return { constant: metadata.userString(operand.token) };
    if (opcode === 'call') return uniqueCase(metadata, operand.token);
    return opcode === 'ldsfld' && tableOf(operand.token) === Table.Field ? { field: operand.token } : undefined;
  }
  const constant =
    constantOf(first) ?? (opcode.startsWith('ldc.') && operand && 'value' in operand ? operand.value : undefined);
  return constant === undefined ? undefined : { constant };
}
