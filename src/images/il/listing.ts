import type { Token } from '../metadata/tokens.js';
import { type Instruction, label, type Operand } from './instructions.js';
import type { ExceptionClause } from './method-body.js';

/** Names a token: from a module's metadata, or from a dynamic method's own table. */
export type TokenNamer = (token: Token) => string;

interface Block {
  start: number;
  end: number;
  keyword: string;
  heading: string;
}

const FLOAT32_DIGITS = 9;
const DEEPEST_INDENT = 64;

export function operandText(operand: Operand, nameToken: TokenNamer): string {
  switch (operand.kind) {
    case 'integer':
    case 'int64':
      return String(operand.value);
    case 'float32':
    case 'float64':
      if (Object.is(operand.value, -0)) return '-0';
      return String(operand.kind === 'float32' ? shortestFloat32(operand.value) : operand.value);
    case 'variable':
      return String(operand.index);
    case 'target':
      return label(operand.target);
    case 'switch':
      return `(${operand.targets.map(label).join(', ')})`;
    case 'token':
      return nameToken(operand.token);
  }
}

/** Lines of `IL_xxxx: opcode operand`, with protected regions and their handlers as indented blocks. */
export function* listingLines(
  instructions: Iterable<Instruction>,
  clauses: ExceptionClause[],
  nameToken: TokenNamer,
): Generator<string> {
  const waiting = blocksOf(clauses, nameToken).reverse();
  const open: Block[] = [];
  const indented = (text: string): string => '  '.repeat(Math.min(open.length, DEEPEST_INDENT)) + text;

  function* closeBefore(offset: number): Generator<string> {
    for (let block = open.at(-1); block && block.end <= offset; block = open.at(-1)) {
      open.pop();
      yield indented(`} // end ${block.keyword}`);
    }
  }

  for (const { offset, opcode, operand } of instructions) {
    yield* closeBefore(offset);
    for (let block = waiting.at(-1); block && block.start <= offset; block = waiting.at(-1)) {
      yield indented(block.heading);
      yield indented('{');
      open.push(block);
      waiting.pop();
    }
    yield indented(`${label(offset)}: ${opcode}${operand ? ` ${operandText(operand, nameToken)}` : ''}`);
  }
  yield* closeBefore(Infinity);
}

/** In the order in which they open. Clauses that protect the same range share one `.try`. */
function blocksOf(clauses: ExceptionClause[], nameToken: TokenNamer): Block[] {
  const blocks = new Map<string, Block>();
  const add = (keyword: string, start: number, length: number, heading = keyword): void => {
    blocks.set(`${keyword} ${start} ${length}`, { start, end: start + length, keyword, heading });
  };
  for (const clause of clauses) {
    const { handlerOffset, handlerLength } = clause;
    if (clause.kind === 'catch') add('.catch', handlerOffset, handlerLength, `.catch ${nameToken(clause.catchType)}`);
    else if (clause.kind !== 'filter') add(`.${clause.kind}`, handlerOffset, handlerLength);
    else {
      add('.filter', clause.filterOffset, handlerOffset - clause.filterOffset);
      add('.handler', handlerOffset, handlerLength);
    }
    add('.try', clause.tryOffset, clause.tryLength);
  }
  return [...blocks.values()].sort((a, b) => a.start - b.start || b.end - a.end);
}

/** The number with the fewest digits that rounds to this float: 0.1, not 0.10000000149011612. */
function shortestFloat32(value: number): number {
  for (let digits = 1; digits <= FLOAT32_DIGITS; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}
