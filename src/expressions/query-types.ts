import type { ManagedType } from '../heap/types/managed-type.js';
import { bareAddressOf } from './evaluate.js';
import { memberReader } from './members.js';
import { ValueScope } from './scopes.js';
import { childrenOf, dottedNames, type Expression } from './syntax.js';

// What an object's type alone tells of a query, so that most objects are passed over without being read.

/** The operands of `&&`, `||` and `!`, however deep. */
export function conditionsIn(node: Expression): Expression[] {
  return isLogical(node) ? childrenOf(node).flatMap(conditionsIn) : [node];
}

/** False if the condition is `truth` for no object of the type. */
export function mayBe(truth: boolean, node: Expression, type: ManagedType): boolean {
  if (node.kind === 'not') return mayBe(!truth, node.operand, type);
  if (node.kind !== 'and' && node.kind !== 'or') return mayHaveValue(node, type);
  const [left, right] = [mayBe(truth, node.left, type), mayBe(truth, node.right, type)];
  return truth === (node.kind === 'or') ? left || right : left && right;
}

/** False if the type lacks a field that the expression needs. */
export function mayHaveValue(node: Expression, type: ManagedType): boolean {
  const has = (part: Expression): boolean => mayHaveValue(part, type);
  // A name that the type lacks may be a member of the enum beside it.
  const mayBeMember = (part: Expression): boolean =>
    part.kind === 'unary' || part.kind === 'binary'
      ? childrenOf(part).every(mayBeMember)
      : dottedNames(part) !== undefined;
  const mayBeEnum = (part: Expression): boolean => part.kind !== 'number' && part.kind !== 'constant' && has(part);
  switch (node.kind) {
    case 'name':
      return (
        ValueScope.hasOwn(node.name) || memberReader(type, node.name) !== undefined || bareAddressOf(node) !== undefined
      );
    case 'index':
      return has(node.target);
    case 'binary':
    case 'compare': {
      const { left, right } = node;
      if (mayBeMember(right) && mayBeEnum(left)) return true;
      return mayBeMember(left) && !has(left) ? mayBeEnum(right) : has(left) && has(right);
    }
    default:
      return node.kind === 'and' || node.kind === 'or' ? childrenOf(node).some(has) : childrenOf(node).every(has);
  }
}

function isLogical({ kind }: Expression): boolean {
  return kind === 'and' || kind === 'or' || kind === 'not';
}
