import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import type { MethodRecord } from '../../dac/access/code.js';
import type { DeclaredVariable } from '../../dac/shared/declared-variables.js';
import { PRIMITIVE_NAMES } from '../../dac/shared/primitive-names.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { signatureName } from '../../heap/types/signature-name.js';
import { ElementType } from '../../images/metadata/element-type.js';
import type { Metadata } from '../../images/metadata/metadata.js';
import type { TypeSignature } from '../../images/metadata/signature.js';
import { Table, tableOf } from '../../images/metadata/tokens.js';

export interface DeclaringMethod extends MethodRecord {
  readonly metadata: Metadata;
}

/** For a byref, every member except `name` describes the value that it points to. */
export interface VariableType {
  /** Where the code is shared among instantiations, the name has type parameters in it. */
  readonly name: string;
  /** CorElementType, as the value is stored. Undefined for a type parameter that the engine cannot resolve. */
  readonly elementType: number | undefined;
  /** Undefined where the engine did not find it. */
  readonly type: ManagedType | undefined;
  readonly isByRef: boolean;
}

const SHARED_TYPE = 'System.__Canon';
const REFERENCE_PRIMITIVES: readonly number[] = [ElementType.String, ElementType.Object];

/** `methodTable` is what the engine found, or 0. */
export function variableType(
  clr: ManagedProcess,
  method: DeclaringMethod,
  variable: DeclaredVariable,
  methodTable: Address,
): VariableType {
  if (variable.role === 'this') {
    const type = clr.types.get(method.methodTable);
    return { name: type.name, elementType: storedAs(type), type, isByRef: type.isValueType };
  }
  const { signature } = variable;
  const isByRef = signature.kind === 'byref';
  const held = isByRef ? signature.element : signature;
  const isDefinedHere = held.kind === 'named' && tableOf(held.token) === Table.TypeDef;
  const type = ifReadable(() =>
    clr.types.find(methodTable || (isDefinedHere ? clr.access.types.definedType(method.module, held.token) : 0)),
  );
  const isExact =
    type && held.kind !== 'pointer' && held.kind !== 'functionPointer' && !type.name.includes(SHARED_TYPE);
  const name = isExact ? type.name + (isByRef ? '&' : '') : (ifReadable(() => declaredName(method, signature)) ?? '?');
  return { name, elementType: ifReadable(() => elementTypeOf(held, type)), type, isByRef };
}

function declaredName({ metadata, token }: DeclaringMethod, signature: TypeSignature): string {
  const ofMethod = metadata.genericParameters(token);
  const name = signatureName(signature, metadata, metadata.genericParameters(metadata.declaringType(token)));
  return name.replace(/!!(\d+)/g, (spelled, index: string) => ofMethod.at(Number(index)) ?? spelled);
}

function elementTypeOf(signature: TypeSignature, type: ManagedType | undefined): number | undefined {
  switch (signature.kind) {
    case 'primitive':
      if (signature.elementType === ElementType.TypedByRef) return ElementType.ValueType;
      return REFERENCE_PRIMITIVES.includes(signature.elementType) ? ElementType.Class : signature.elementType;
    case 'pointer':
    case 'functionPointer':
      return ElementType.Ptr;
    case 'szarray':
    case 'array':
      return ElementType.Class;
    case 'named':
      return type ? storedAs(type) : signature.isValueType ? ElementType.ValueType : ElementType.Class;
    case 'generic':
      return type ? storedAs(type) : elementTypeOf(signature.type, undefined);
    default:
      return type && storedAs(type);
  }
}

function storedAs(type: ManagedType): number {
  if (!type.isValueType) return ElementType.Class;
  if (type.isEnum)
    return type.ownFields.find(({ isInstance }) => isInstance)?.record.elementType ?? ElementType.ValueType;
  const primitive = Object.entries(PRIMITIVE_NAMES).find(([, name]) => type.isCoreType(`System.${name}`));
  return primitive && Number(primitive[0]) !== ElementType.TypedByRef ? Number(primitive[0]) : ElementType.ValueType;
}
