import { ExitStatus } from '../common/errors.js';
import { suggestion } from '../common/suggest.js';
import { numberIn, unescaped } from './literals.js';
import {
  type Comparison,
  errorAt,
  type Expression,
  type Node,
  type Operator,
  type Span,
  TEXT_TESTS,
  textOf,
} from './syntax.js';

const LONGEST_EXPRESSION = 4096;
const DEEPEST_NESTING = 64;
/** Steps and operators nest in the tree though not in the text, and the tree is evaluated by recursion. */
const MOST_OPERATIONS = 512;

const LETTER = String.raw`\p{L}\p{M}\p{N}_`;
const NAME = new RegExp(String.raw`[$@]?[\p{L}_][${LETTER}]*(?:\x60[0-9a-fA-F]{8})?`, 'uy');
/** After a dot, also a name that the compiler made: `<Id>k__BackingField`, `<>4__this`. */
const FIELD_NAME = new RegExp(String.raw`(?:CS\$)?<[${LETTER}.]*>[${LETTER}]+|@?[\p{L}_][${LETTER}]*`, 'uy');
const TYPE_PART = String.raw`[${LETTER}.+\x60]`;
const PLAIN_TYPE = String.raw`(?:(?:[${LETTER}.]*@[${LETTER}.-]+|[${LETTER}.]+)!)?[\p{L}_]${TYPE_PART}*`;
const TYPE_ARGUMENTS = String.raw`<[${LETTER}.+, <>[\]]*>`;
/** `Shop.Program`, `Shop@context!Outer+Inner` or `Cache<int, string>`, where `::` follows. After arguments a dot will do. */
const TYPE_NAME = new RegExp(
  String.raw`${PLAIN_TYPE}(?:(?:${TYPE_ARGUMENTS}${TYPE_PART}*)?(?=::)|${TYPE_ARGUMENTS}(?=\.))`,
  'uy',
);
const CALL = new RegExp(String.raw`(?:${TYPE_ARGUMENTS})?\(`, 'uy');
const NEW = new RegExp(String.raw`new\s+${PLAIN_TYPE}(?:${TYPE_ARGUMENTS}${TYPE_PART}*)?(?=\s*\()`, 'uy');
const KEYWORD_TYPE = String.raw`(?:s?byte|u?short|n?u?int|u?long|char|float|double|decimal)\??`;
const CAST_TYPE = String.raw`${PLAIN_TYPE}(?:${TYPE_ARGUMENTS}${TYPE_PART}*)?(?:\[,*\])*\??`;
/** As in C#, a name in parentheses is a type only if an operand follows, and `(a) - b` is a difference. */
const CAST = new RegExp(
  String.raw`\(\s*(?:${KEYWORD_TYPE}\s*\)(?=\s*[-+])|${CAST_TYPE}\s*\)(?=\s*(?!(?:and|or)\b|!=)[${LETTER}$@"'(~!]))`,
  'uy',
);
/** The operators from the loosest to the tightest. Comparisons bind between the two lists. */
const BIT_OPERATORS = [/\|(?!\|)/y, /\^/y, /&(?!&)/y];
const ARITHMETIC_OPERATORS = [/<<|>>>?/y, /\+|-(?!>)/y, /[*/%]/y];
const NUMBER = /\d[\d_]*(?:\.\d[\d_]*)?[eE][+-]\d\w*|\d[\d_]*\.\d\w*|\d[\w`]*/y;
const STRING = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'/sy;
const KEYWORDS = new Map([
  ['true', true],
  ['false', false],
  ['null', null],
]);
const HINTS: readonly (readonly [RegExp, string])[] = [
  [/^=(?!=)/, ' Compare with ==.'],
  [/^and\b/i, ' Join conditions with &&.'],
  [/^or\b/i, ' Join conditions with ||.'],
  [/^(->|\?\.)/, ' A field follows a dot.'],
  [/^\(/, ' No code runs in a dump, so no method can be called.'],
];

/** Throws a SosError of status 2 that points at what is wrong. */
export function parseExpression(source: string, { allowsCalls = false } = {}): Expression {
  const parser = new Parser(source, allowsCalls);
  return parser.finish(parser.expression());
}

/** Expressions between commas. */
export function parseExpressions(source: string): Expression[] {
  const parser = new Parser(source);
  return parser.finish(parser.list());
}

/** By recursive descent, with C#'s precedence. Between calls, `position` is past any white space. */
class Parser {
  private position = 0;
  private lastEnd = 0;
  private depth = 0;
  private operations = 0;

  constructor(
    private readonly source: string,
    private readonly allowsCalls = false,
  ) {
    if (source.length > LONGEST_EXPRESSION) {
      const excess = { source, start: LONGEST_EXPRESSION, end: source.length };
      this.fail(`the expression is longer than ${LONGEST_EXPRESSION} characters.`, excess);
    }
    this.take(/\s*/y);
  }

  finish<T>(parsed: T): T {
    return this.position < this.source.length ? this.unexpected('the end of the expression') : parsed;
  }

  list(): Expression[] {
    const expressions = [this.expression()];
    while (this.take(/,/y)) expressions.push(this.expression());
    return expressions;
  }

  expression(): Expression {
    const bits = (): Expression => this.binary(BIT_OPERATORS, () => this.equality());
    return this.logical('or', /\|\|/y, () => this.logical('and', /&&/y, bits));
  }

  private logical(kind: 'and' | 'or', operator: RegExp, operand: () => Expression): Expression {
    const start = this.position;
    let left = operand();
    while (this.take(operator)) left = { kind, left, right: operand(), span: this.operationFrom(start) };
    return left;
  }

  private equality(): Expression {
    const arithmetic = (): Expression => this.binary(ARITHMETIC_OPERATORS, () => this.unary());
    return this.comparison(/[=!]=/y, () => this.comparison(/[<>]=?/y, arithmetic));
  }

  private binary(levels: readonly RegExp[], operand: () => Expression, level = 0): Expression {
    if (level === levels.length) return operand();
    const start = this.position;
    let left = this.binary(levels, operand, level + 1);
    for (let at; (at = this.take(levels[level]));) {
      const right = this.binary(levels, operand, level + 1);
      left = { kind: 'binary', operator: textOf(at) as Operator, left, right, at, span: this.operationFrom(start) };
    }
    return left;
  }

  private comparison(operators: RegExp, operand: () => Expression): Expression {
    const start = this.position;
    const left = operand();
    const found = this.take(operators);
    if (!found) return left;
    const operator = textOf(found) as Comparison;
    return { kind: 'compare', operator, left, right: operand(), span: this.operationFrom(start) };
  }

  private unary(): Expression {
    const start = this.position;
    // A minus before digits belongs to the literal.
    const at = this.take(/[!+~]|-(?!\s*\d)/y) ?? this.take(CAST);
    if (!at) return this.postfix();
    const [operator, operand, span] = [textOf(at), this.nested(() => this.unary()), this.operationFrom(start)];
    if (operator === '!') return { kind: 'not', operand, span };
    if (operator === '+' || operator === '-' || operator === '~') return { kind: 'unary', operator, operand, at, span };
    const typeAt = { ...at, start: at.start + 1, end: at.end - 1 };
    return { kind: 'cast', type: textOf(typeAt).trim(), typeAt, operand, span };
  }

  private postfix(): Expression {
    const start = this.position;
    for (let target = this.primary(); ;) {
      const bracket = this.take(/\[/y);
      if (bracket) {
        const indexes = this.enclosed(() => this.list(), /]/y);
        const at = { ...bracket, end: this.lastEnd };
        target = { kind: 'index', target, indexes, at, span: this.operationFrom(start) };
      } else if (this.take(/\./y)) target = this.member(target, start);
      else return target;
    }
  }

  private member(target: Expression, start: number): Expression {
    const at = this.take(FIELD_NAME) ?? this.unexpected("a field's name");
    const name = nameAt(at);
    const call = this.call({ target, name, at }, start);
    if (call) return call;
    if (!this.take(/\(/y)) return { kind: 'member', target, name, at, span: this.operationFrom(start) };
    const test = TEXT_TESTS.find((known) => known === name);
    if (!test) this.fail(`no code runs in a dump, so ${name} cannot be called.${suggestion(name, TEXT_TESTS)}`, at);
    const argument = this.enclosed(() => this.expression(), /\)/y);
    return { kind: 'test', target, test, argument, span: this.operationFrom(start) };
  }

  /** The type arguments and the arguments after a method's name. Undefined if no call follows. */
  private call(method: Pick<Node<'call'>, 'target' | 'type' | 'name' | 'at'>, start: number): Expression | undefined {
    const opening = this.allowsCalls ? this.take(CALL) : undefined;
    if (!opening) return undefined;
    const given = this.take(/\)/y) ? [] : this.enclosed(() => this.list(), /\)/y);
    const typeArguments = textOf(opening).slice(0, -1) || undefined;
    return { kind: 'call', ...method, typeArguments, arguments: given, span: this.operationFrom(start) };
  }

  private creation(): Expression | undefined {
    const at = this.allowsCalls ? this.take(NEW) : undefined;
    return at && this.call({ type: textOf(at).replace(/^new\s+/, ''), name: '.ctor', at }, at.start);
  }

  private primary(): Expression {
    if (this.take(/\(/y)) return this.enclosed(() => this.expression(), /\)/y);
    return (
      this.string() ??
      this.number() ??
      this.creation() ??
      this.static() ??
      this.name() ??
      this.unexpected('a name or a value')
    );
  }

  private string(): Expression | undefined {
    const span = this.take(STRING);
    if (span) return { kind: 'constant', value: unescaped(textOf(span).slice(1, -1)), span };
    const open = this.take(/["'].*/sy);
    return open && this.fail('the quote is not closed.', open);
  }

  private number(): Expression | undefined {
    const minus = this.take(/-/y);
    const digits = this.take(NUMBER);
    if (!digits) return undefined;
    const literal = numberIn(textOf(digits)) ?? this.fail(`${textOf(digits)} is not a number or an address.`, digits);
    if (!minus) return { kind: 'number', ...literal, span: digits };
    return {
      kind: 'number',
      ...literal,
      units: -literal.units,
      address: undefined,
      span: { ...minus, end: digits.end },
    };
  }

  private static(): Expression | undefined {
    const typeAt = this.take(TYPE_NAME);
    if (!typeAt) return undefined;
    this.take(/::|\./y);
    const at = this.take(FIELD_NAME) ?? this.unexpected("a static field's name");
    const call = this.call({ type: textOf(typeAt), name: nameAt(at), at }, typeAt.start);
    return (
      call ?? { kind: 'static', type: textOf(typeAt), typeAt, name: nameAt(at), at, span: { ...typeAt, end: at.end } }
    );
  }

  private name(): Expression | undefined {
    const span = this.take(NAME);
    if (!span) return undefined;
    const value = KEYWORDS.get(textOf(span));
    if (value !== undefined) return { kind: 'constant', value, span };
    return this.call({ name: nameAt(span), at: span }, span.start) ?? { kind: 'name', name: nameAt(span), span };
  }

  private enclosed<T>(parse: () => T, closing: RegExp): T {
    const inner = this.nested(parse);
    return this.take(closing) ? inner : this.unexpected(`"${closing.source.slice(-1)}"`);
  }

  private nested<T>(parse: () => T): T {
    if (++this.depth > DEEPEST_NESTING) this.fail(`the expression is nested more than ${DEEPEST_NESTING} deep.`);
    const parsed = parse();
    this.depth--;
    return parsed;
  }

  private operationFrom(start: number): Span {
    if (++this.operations > MOST_OPERATIONS) this.fail(`the expression has more than ${MOST_OPERATIONS} operations.`);
    return { source: this.source, start, end: this.lastEnd };
  }

  private take(sticky: RegExp): Span | undefined {
    const { source, position: start } = this;
    sticky.lastIndex = start;
    if (!sticky.test(source)) return undefined;
    this.position = this.lastEnd = sticky.lastIndex;
    while (/\s/.test(source.charAt(this.position))) this.position++;
    return { source, start, end: this.lastEnd };
  }

  private unexpected(wanted: string): never {
    const rest = this.source.slice(this.position);
    if (rest === '') this.fail(`expected ${wanted}, but the expression ends.`);
    const hint = HINTS.find(([pattern]) => pattern.test(rest))?.[1] ?? '';
    const found = this.take(/\w{1,40}|->|./suy);
    this.fail(`expected ${wanted}, but found "${found ? textOf(found) : ''}".${hint}`, found);
  }

  private fail(problem: string, span: Span = { source: this.source, start: this.position, end: this.position }): never {
    throw errorAt(span, problem, ExitStatus.usage);
  }
}

/** As in C#, `@` lets a keyword be a name. */
function nameAt(span: Span): string {
  return textOf(span).replace(/^@/, '');
}
