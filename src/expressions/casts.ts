import { hasArguments } from '../code/metadata/type-spelling.js';
import { perOwner } from '../common/memo.js';
import type { ManagedType } from '../heap/types/managed-type.js';
import { type Datum, instanceIn, typeNameOf } from '../heap/values/datum.js';
import { enumDefinition } from '../heap/values/enums.js';
import { parseFieldSignature } from '../images/metadata/signature.js';
import { signatureName } from '../heap/types/signature-name.js';
import {
  converted,
  datumOf,
  withPointerSize,
  isInteger,
  numericOf,
  type NumericType,
  numericTypeNamed,
} from './numbers.js';
import { mistake, noValue, type Outcome } from './problem.js';
import type { Scope } from './scope.js';
import { noType } from './static-names.js';
import { missingValueProblem, kindOf } from './steps.js';
import { type Node, textOf } from './syntax.js';
import { findTypes, type NamedType } from './type-names.js';

const KEYWORDS = new Map([
  ['object', 'System.Object'],
  ['string', 'System.String'],
  ['bool', 'System.Boolean'],
]);
const INTERFACE = 0x20;
const UNDERLYING_FIELD = 'value__';

/** `(Type)operand`. `objectAt` gives the object whose address the operand is, if the operand could be an address. */
export function castResult(node: Node<'cast'>, operand: Datum, scope: Scope, objectAt: () => Outcome): Outcome {
  const name = node.type.replace(/\?$/, '');
  const numeric = numericTypeNamed(name);
  if (numeric && operand.kind === 'null' && name !== node.type) return { kind: 'null', isNullable: true };
  if (numeric)
    return (
      missingValueProblem(operand, node.operand.span) ??
      numberCast(node, operand, withPointerSize(numeric, scope.clr.memory.pointerSize))
    );

  const elementName = name.replace(/(\[,*\])+$/, '');
  const fullName = KEYWORDS.get(elementName) ?? elementName;
  const types = findTypes(scope.clr, numericTypeNamed(fullName) ? 'System.ValueType' : fullName);
  if (types.length === 0) return noType(scope.clr, name, node.typeAt);
  if (operand.kind === 'null') return operand;
  const target = elementName === name && types.find(underlyingTypeOf);
  if (target && numericOf(operand)) return enumCast(node, operand, target);
  const value = objectAt();
  if (value.kind === 'problem' || fullName === 'System.Object') return value;
  if (value.kind !== 'object' && typeNameOf(value) === fullName) return value;
  const actual = instanceIn(value)?.type ?? value.type;
  if (fullName === (value.kind === 'text' ? 'System.String' : value.kind === 'boolean' && 'System.Boolean'))
    return value;
  if (elementName !== name) return actual?.isArray ? value : castProblem(node, value);
  const declared = actual?.hierarchy.find((base) => types.some((type) => isNamedBy(base, type, name)));
  // The declared class decides which of two members of one name is meant.
  if (declared) return value.kind === 'object' ? { ...value, declared } : value;
  // Which interfaces a type has is not checked, so such a cast changes nothing.
  return types.some(({ metadata, token }) => metadata.typeDef(token).flags & INTERFACE)
    ? value
    : castProblem(node, value);
}

/** In a query it is usual that only some objects have the type, so a failed cast is not the user's mistake. */
function castProblem({ span, type, operand }: Node<'cast'>, value: Datum): Outcome {
  return noValue(span, () => `${textOf(operand.span)} is ${kindOf(value)}, and cannot be cast to ${type}`);
}

function isNamedBy({ record, name }: ManagedType, { module, token }: NamedType, written: string): boolean {
  return record.module === module.address && record.token === token && hasArguments(name, written);
}

function numberCast(node: Node<'cast'>, operand: Datum, type: NumericType): Outcome {
  const number = numericOf(operand);
  if (!number) {
    const problem = (): string => `${kindOf(operand)} cannot be cast to ${node.type}`;
    return mistake(node.span, problem);
  }
  const result = converted(number, type);
  return result ? datumOf(result) : noValue(node.span, () => `the value is out of the range of ${node.type}`);
}

/** Undefined unless the type is an enum. */
const underlyingTypeOf = perOwner(({ metadata, token }: NamedType): NumericType | undefined => {
  const fields = metadata.fieldsOf(token).map((each) => metadata.field(each));
  const field = fields.find(({ name }) => name === UNDERLYING_FIELD);
  return field && numericTypeNamed(signatureName(parseFieldSignature(field.signature), metadata, []));
});

const definitionOf = perOwner(({ metadata, token }: NamedType) => enumDefinition(metadata, token));

function enumCast(node: Node<'cast'>, operand: Datum, target: NamedType): Outcome {
  const underlying = numberCast(node, operand, underlyingTypeOf(target) ?? 'int');
  const number = underlying.kind === 'problem' ? undefined : numericOf(underlying);
  if (!number || !isInteger(number)) return underlying;
  const { loaded: type, name: typeName } = target;
  return { kind: 'enum', value: number.value, definition: definitionOf(target), type, typeName };
}
