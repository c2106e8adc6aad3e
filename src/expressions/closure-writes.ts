import type { MethodRecord } from '../dac/access/code.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import type { Metadata } from '../images/metadata/metadata.js';
import { parseTypeSignature } from '../images/metadata/signature.js';
import { Table, tableOf, type Token } from '../images/metadata/tokens.js';
import { instructionsOf } from '../code/il/instructions.js';
import { typesIn } from '../code/metadata/definitions.js';

/** The closures of one method share a name, up to their last number. */
const CLOSURE_FAMILY = /^.*\+<>c__DisplayClass\d+_/;

/**
 * The captured variables of a method that may be assigned again. A release build may keep a closure in no local, and
 * then only the parameter can be read, which still has its first value.
 */
export function reassignedCaptures(clr: ManagedProcess, { module: address, token }: MethodRecord): string[] {
  const module = clr.types.module(address);
  const metadata = module && clr.images.metadata(module);
  if (!metadata) return [];

  function writesIn(method: Token): { family: string; name: string }[] {
    if (!module || !metadata) return [];
    return [...instructionsOf(clr, module, method)].flatMap(({ opcode, operand }) => {
      const field =
        operand?.kind === 'token' && ['stfld', 'ldflda'].includes(opcode) && fieldOf(metadata, operand.token);
      const family = field && CLOSURE_FAMILY.exec(field.owner)?.[0];
      return family ? [{ family, name: field.name }] : [];
    });
  }

  const own = writesIn(token);
  if (own.length === 0) return [];
  const lambdas = typesIn(metadata)
    .filter(({ name }) => own.some(({ family }) => name.startsWith(family)))
    .flatMap((type) => metadata.methodsOf(type.token))
    .filter((method) => method !== token);
  const all = [...own, ...lambdas.flatMap(writesIn)].map(({ name }) => name);
  return own.map(({ name }) => name).filter((name) => all.indexOf(name) !== all.lastIndexOf(name));
}

/** Undefined for a field of another module. */
function fieldOf(metadata: Metadata, token: Token): { owner: string; name: string } | undefined {
  if (tableOf(token) === Table.Field)
    return { owner: metadata.typeDefName(metadata.declaringType(token)), name: metadata.field(token).name };
  const { parent, name } = metadata.memberRef(token);
  const instance = tableOf(parent) === Table.TypeSpec ? parseTypeSignature(metadata.typeSpec(parent)) : undefined;
  const generic = instance?.kind === 'generic' && instance.type.kind === 'named' ? instance.type.token : 0;
  return tableOf(generic) === Table.TypeDef ? { owner: metadata.typeDefName(generic), name } : undefined;
}
