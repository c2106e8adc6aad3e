import { type ExitStatus, SosError } from '../common/errors.js';
import type { Address } from '../common/hex.js';

/** A part of an expression's text. */
export interface Span {
  readonly source: string;
  readonly start: number;
  readonly end: number;
}

export type Comparison = '==' | '!=' | '<' | '<=' | '>' | '>=';
export type Operator = '+' | '-' | '*' | '/' | '%' | '<<' | '>>' | '>>>' | '&' | '|' | '^';
export const TEXT_TESTS = ['Contains', 'StartsWith', 'EndsWith'] as const;
type TextTest = (typeof TEXT_TESTS)[number];

/** Exactly `units / 10 ** scale`. `address` is what the same characters mean as an address, which is always hex. */
export interface NumberLiteral {
  readonly units: bigint;
  readonly scale: number;
  readonly address?: Address;
  /** The suffix in lower case, which decides the type in arithmetic. A literal with an exponent has the suffix `d`. */
  readonly suffix?: string;
}

/** `span` is the whole of a node, and `at` the name or operator in it. */
export type Expression = { readonly span: Span } & (
  | ({ readonly kind: 'number' } & NumberLiteral)
  | { readonly kind: 'constant'; readonly value: string | boolean | null }
  | { readonly kind: 'name'; readonly name: string }
  | { readonly kind: 'static'; readonly type: string; readonly typeAt: Span; readonly name: string; readonly at: Span }
  | { readonly kind: 'member'; readonly target: Expression; readonly name: string; readonly at: Span }
  | { readonly kind: 'index'; readonly target: Expression; readonly indexes: readonly Expression[]; readonly at: Span }
  | { readonly kind: 'test'; readonly target: Expression; readonly test: TextTest; readonly argument: Expression }
  /** Only a debugger runs these. Without a `target` or a `type`, the method is one of the frame's class. */
  | {
      readonly kind: 'call';
      readonly target?: Expression;
      readonly type?: string;
      /** `.ctor` for `new`. */
      readonly name: string;
      /** With their angle brackets. */
      readonly typeArguments?: string;
      readonly arguments: readonly Expression[];
      readonly at: Span;
    }
  | { readonly kind: 'not'; readonly operand: Expression }
  | { readonly kind: 'unary'; readonly operator: '+' | '-' | '~'; readonly operand: Expression; readonly at: Span }
  | { readonly kind: 'cast'; readonly type: string; readonly typeAt: Span; readonly operand: Expression }
  | {
      readonly kind: 'binary';
      readonly operator: Operator;
      readonly left: Expression;
      readonly right: Expression;
      readonly at: Span;
    }
  | { readonly kind: 'and' | 'or'; readonly left: Expression; readonly right: Expression }
  | { readonly kind: 'compare'; readonly operator: Comparison; readonly left: Expression; readonly right: Expression }
);

export type Node<Kind> = Extract<Expression, { kind: Kind }>;

export function textOf({ source, start, end }: Span): string {
  return source.slice(start, end);
}

export function childrenOf(node: Expression): readonly Expression[] {
  switch (node.kind) {
    case 'member':
      return [node.target];
    case 'index':
      return [node.target, ...node.indexes];
    case 'test':
      return [node.target, node.argument];
    case 'call':
      return node.target ? [node.target, ...node.arguments] : node.arguments;
    case 'not':
    case 'unary':
    case 'cast':
      return [node.operand];
    case 'and':
    case 'or':
    case 'compare':
    case 'binary':
      return [node.left, node.right];
    default:
      return [];
  }
}

export function hasCall(node: Expression): boolean {
  return node.kind === 'call' || childrenOf(node).some(hasCall);
}

/** `['Shop', 'Status', 'Paid']`, for an expression of nothing but names and dots. */
export function dottedNames(node: Expression): string[] | undefined {
  if (node.kind === 'name') return [node.name];
  return node.kind === 'member' ? dottedNames(node.target)?.concat(node.name) : undefined;
}

const CONTEXT = 60;

/** The problem, then the expression with carets under the part that is wrong. */
export function errorAt({ source, start, end }: Span, problem: string, status: ExitStatus): SosError {
  const stop = Math.min(end, start + CONTEXT);
  const before = (start > CONTEXT ? '...' : '') + source.slice(Math.max(0, start - CONTEXT), start);
  const after = source.slice(stop, stop + CONTEXT) + (source.length > stop + CONTEXT ? '...' : '');
  const part = source.slice(start, stop);
  // An escaped control character would be wider than its place in the caret line.
  const line = (before + part + after).replace(/\p{Cc}/gu, ' ');
  return new SosError(`${problem}\n  ${line}\n  ${' '.repeat(before.length)}${'^'.repeat(part.length || 1)}`, status);
}
