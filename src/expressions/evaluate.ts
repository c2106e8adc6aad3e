import { ifReadable } from '../common/errors.js';
import { type Address, prefixedHex } from '../common/hex.js';
import { perOwner } from '../common/memo.js';
import { objectAt } from '../heap/managed-object.js';
import { type Datum, loadObject, primitiveDatum, textIn } from '../heap/values/datum.js';
import { enumValue } from '../heap/values/enums.js';
import { ElementType } from '../images/metadata/element-type.js';
import { castResult } from './casts.js';
import { compare, exampleFor } from './compare.js';
import { addressIn } from './literals.js';
import { binaryResult, unaryResult } from './operators.js';
import { errorOf, mistake, type Outcome } from './problem.js';
import type { Scope } from './scope.js';
import { dottedStatic, namedStatic } from './static-names.js';
import { missingValueProblem, elementOf, kindOf, memberOf, noEnumMember } from './steps.js';
import { childrenOf, dottedNames, type Expression, type Node, type Span, textOf } from './syntax.js';

const TRUE: Datum = { kind: 'boolean', value: true };
const FALSE: Datum = { kind: 'boolean', value: false };

/**
 * Throws a SosError that points at the part which has no value. An address on its own gives the object at that address.
 */
export function valueOf(expression: Expression, scope: Scope): Datum {
  const outcome = evaluateTarget(expression, scope);
  if (outcome.kind === 'problem') throw errorOf(outcome);
  return outcome;
}

export function evaluate(node: Expression, scope: Scope): Outcome {
  switch (node.kind) {
    case 'number':
    case 'constant':
      return literalOf(node);
    case 'name': {
      const found = scope.lookUp(node.name, node.span);
      const address = found.kind === 'problem' ? bareAddressOf(node) : undefined;
      return address === undefined ? found : objectNamed(address, node.span, scope);
    }
    case 'static':
      return namedStatic(node, scope);
    case 'member': {
      const target = evaluateTarget(node.target, scope);
      if (target.kind !== 'problem') return memberOf(target, node.name, node.at, node.target.span);
      return (!scope.isQuery && dottedStatic(node, scope)) || target;
    }
    case 'index': {
      const target = evaluateTarget(node.target, scope);
      if (target.kind === 'problem') return target;
      return elementOf(target, node, (at, like) =>
        resolveBesideEnum(like, node.indexes[at], evaluate(node.indexes[at], scope), scope),
      );
    }
    case 'test':
      return textTest(node, scope);
    case 'call':
      return mistake(node.at, () => `${node.name} cannot be called here`);
    case 'compare':
      return comparison(node, scope);
    case 'binary':
      return binary(node, scope);
    case 'unary': {
      const operand = operandOf(node.operand, scope);
      return operand.kind === 'problem' ? operand : unaryResult(node, operand);
    }
    case 'cast':
      return cast(node, scope);
    case 'not': {
      const operand = condition(node.operand, scope);
      return operand.kind === 'boolean' ? truth(!operand.value) : operand;
    }
    default: {
      // As in SQL, an operand without a value matters only if the other operand does not decide the result.
      const decisive = node.kind === 'or';
      const left = condition(node.left, scope);
      if (left.kind === 'boolean' && left.value === decisive) return left;
      if (left.kind === 'problem' && left.isMistake && !scope.isQuery) return left;
      const right = condition(node.right, scope);
      return left.kind === 'boolean' || (right.kind === 'boolean' && right.value === decisive) ? right : left;
    }
  }
}

/** A boolean, or a problem. */
export function condition(node: Expression, scope: Scope): Outcome {
  const outcome = evaluate(node, scope);
  if (outcome.kind === 'boolean' || outcome.kind === 'problem') return outcome;
  return (
    missingValueProblem(outcome, node.span) ??
    mistake(node.span, () => `this is ${kindOf(outcome)}, and not true or false`)
  );
}

/** Each literal has a single datum, so that what is derived from the datum can be cached. */
const literalOf = perOwner((node: Node<'number' | 'constant'>): Datum => {
  if (node.kind === 'number') {
    const { units, scale, address, suffix } = node;
    const small = scale === 0 && Number.isSafeInteger(Number(units)) ? Number(units) : undefined;
    return { kind: 'exact', units, scale, address, small, suffix };
  }
  if (typeof node.value === 'string') return { kind: 'text', value: node.value };
  return node.value === null ? { kind: 'null' } : truth(node.value);
});

/** An address that begins with a letter reads as a name. */
export const bareAddressOf = perOwner(({ name }: Node<'name'>) => addressIn(name));

/** Where an object is wanted, a number is its address. */
function evaluateTarget(node: Expression, scope: Scope): Outcome {
  return node.kind === 'number' && node.address !== undefined
    ? objectNamed(node.address, node.span, scope)
    : evaluate(node, scope);
}

function objectNamed(address: Address, at: Span, { clr }: Scope): Outcome {
  // Outside the heap, other structures begin with a method table pointer too. A mini dump cannot tell where the heap is.
  const isOutside = ifReadable(() => clr.heap.spanAt(address) === undefined);
  const object = isOutside ? undefined : objectAt(clr, address);
  return object ? loadObject(object) : mistake(at, () => `there is no object at ${prefixedHex(address)}`);
}

/** In arithmetic, one character between single quotes is a char, as in C#. Elsewhere it is a text. */
function operandOf(node: Expression, scope: Scope): Outcome {
  const outcome = evaluate(node, scope);
  if (outcome.kind === 'unavailable') return missingValueProblem(outcome, node.span) ?? outcome;
  const isChar = outcome.kind === 'text' && outcome.value.length === 1 && node.kind === 'constant';
  return isChar && textOf(node.span).startsWith("'") ? { kind: 'char', value: outcome.value.charCodeAt(0) } : outcome;
}

function binary(node: Node<'binary'>, scope: Scope): Outcome {
  const [first, second] = [operandOf(node.left, scope), operandOf(node.right, scope)];
  // A text that is added to an enum is not one of its members.
  const [left, right] =
    node.operator === '+'
      ? [first, second]
      : [resolveBesideEnum(second, node.left, first, scope), resolveBesideEnum(first, node.right, second, scope)];
  if (left.kind === 'problem') return left;
  return right.kind === 'problem' ? right : binaryResult(node, left, right);
}

/** A number or a pointer that is cast to a class is an object's address. */
function cast(node: Node<'cast'>, scope: Scope): Outcome {
  const operand = operandOf(node.operand, scope);
  if (operand.kind === 'problem') return operand;
  const address =
    operand.kind === 'word' ? Number(operand.value) : operand.kind === 'exact' ? operand.address : undefined;
  return castResult(node, operand, scope, () =>
    address === undefined ? operand : objectNamed(address, node.operand.span, scope),
  );
}

function comparison(node: Node<'compare'>, scope: Scope): Outcome {
  const [first, second] = [evaluate(node.left, scope), evaluate(node.right, scope)];
  const [left, right] = [
    resolveBesideEnum(second, node.left, first, scope),
    resolveBesideEnum(first, node.right, second, scope),
  ];
  if (left.kind === 'problem') return left;
  if (right.kind === 'problem') return right;
  if (left.kind === 'unavailable') return missingValueProblem(left, node.left.span, node.span) ?? left;
  if (right.kind === 'unavailable') return missingValueProblem(right, node.right.span, node.span) ?? right;
  const holds = compare(node.operator, left, right);
  if (holds !== undefined) return truth(holds);
  return mistake(node.span, () => {
    const example = exampleFor(left) ?? exampleFor(right);
    const advice = example === undefined ? '' : `. Write it as '${example}'`;
    return `${kindOf(left)} cannot be compared with ${textOf(node.right.span)}${advice}`;
  });
}

const dottedNamesOf = perOwner(dottedNames);

/**
 * Next to an enum, `Paid`, `Status.Paid` and `'Paid'` name one of its members, also under operators: `Read | ~Write`.
 */
function resolveBesideEnum(neighbour: Outcome | undefined, node: Expression, outcome: Outcome, scope: Scope): Outcome {
  const declared = neighbour?.kind === 'null' && neighbour.isNullable ? neighbour.type : undefined;
  const other = declared ? primitiveDatum(0, ElementType.I4, declared) : neighbour;
  if (other?.kind !== 'enum') return outcome;
  const isUnknown = outcome.kind === 'problem' && outcome.isMistake;
  if (isUnknown && (node.kind === 'unary' || node.kind === 'binary')) {
    // Only the leaves are evaluated again, or a long chain would take exponential time.
    const parts = childrenOf(node).map((part) =>
      resolveBesideEnum(
        other,
        part,
        part.kind === 'unary' || part.kind === 'binary' ? outcome : operandOf(part, scope),
        scope,
      ),
    );
    const problem = parts.find((part) => part.kind === 'problem');
    const [first, second] = parts as Datum[];
    return problem ?? (node.kind === 'unary' ? unaryResult(node, first) : binaryResult(node, first, second));
  }
  const names = isUnknown ? dottedNamesOf(node) : undefined;
  const isOfEnum = names && (names.length === 1 || kindOf(other).split(/[.+]/).at(-1) === names.at(-2));
  const name = outcome.kind === 'text' ? outcome.value : isOfEnum ? names.at(-1) : undefined;
  if (name === undefined) return outcome;
  const value = enumValue(other.definition, name);
  return value === undefined
    ? noEnumMember(other, name, node.kind === 'member' ? node.at : node.span)
    : { ...other, value };
}

function textTest({ target, test, argument }: Node<'test'>, scope: Scope): Outcome {
  const part = textFrom(argument, scope);
  if (typeof part !== 'string') return part;
  const text = textFrom(target, scope, test === 'StartsWith' ? part.length : Infinity);
  if (typeof text !== 'string') return text;
  return truth(test === 'Contains' ? text.includes(part) : test === 'StartsWith' ? text === part : text.endsWith(part));
}

function textFrom(node: Expression, scope: Scope, limit = Infinity): string | Outcome {
  const outcome = evaluateTarget(node, scope);
  if (outcome.kind === 'problem') return outcome;
  return (
    textIn(outcome, limit) ??
    missingValueProblem(outcome, node.span) ??
    mistake(node.span, () => `this is ${kindOf(outcome)}, and not text`)
  );
}

function truth(value: boolean): Datum {
  return value ? TRUE : FALSE;
}
