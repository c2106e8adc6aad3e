import { PRIMITIVE_NAMES } from '../../dac/shared/primitive-names.js';
import type { Metadata } from '../../images/metadata/metadata.js';
import type { TypeSignature } from '../../images/metadata/signature.js';
import { Table, tableOf } from '../../images/metadata/tokens.js';
import { displayName } from './display-name.js';

/** Names a type from metadata alone, in the spelling of `ManagedType.name`. */
export function signatureName(signature: TypeSignature, metadata: Metadata, typeParameters: readonly string[]): string {
  return displayName(runtimeSpelling(signature, metadata, typeParameters));
}

/**
 * The name as the runtime spells it, without the assemblies. Unlike a display name, it can serve as another type's
 * argument.
 */
export function runtimeSpelling(
  signature: TypeSignature,
  metadata: Metadata,
  typeParameters: readonly string[],
  methodParameters: readonly string[] = [],
): string {
  const spell = (type: TypeSignature): string => {
    switch (type.kind) {
      case 'primitive':
        return `System.${PRIMITIVE_NAMES[type.elementType]}`;
      case 'named':
        return tableOf(type.token) === Table.TypeDef
          ? metadata.typeDefName(type.token)
          : metadata.typeRefName(type.token);
      case 'generic':
        return `${spell(type.type)}[${type.arguments.map((argument) => `[${spell(argument)}]`).join(',')}]`;
      case 'szarray':
        return `${spell(type.element)}[]`;
      case 'array':
        return `${spell(type.element)}[${','.repeat(Math.max(0, type.rank - 1)) || '*'}]`;
      case 'pointer':
        return `${spell(type.element)}*`;
      case 'byref':
        return `${spell(type.element)}&`;
      case 'pinned':
        return spell(type.element);
      case 'typeParameter':
        return typeParameters.at(type.index) ?? `!${type.index}`;
      case 'methodParameter':
        return methodParameters.at(type.index) ?? `!!${type.index}`;
      case 'functionPointer':
        return 'delegate*';
      case 'internal':
        return 'System.Object';
    }
  };
  return spell(signature);
}
