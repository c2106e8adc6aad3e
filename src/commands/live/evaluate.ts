// Running code in the program, and changing its variables.
import { UsageError } from '../../common/errors.js';
import type { Debugger } from '../../debugger/debugger.js';
import { assign } from '../../debugger/evaluation/assign.js';
import { EVALUATION_SECONDS, StoppedInEvaluation } from '../../debugger/evaluation-runs.js';
import { RESULT } from '../../expressions/last-result.js';
import { parseExpression } from '../../expressions/parser.js';
import { type Expression, textOf } from '../../expressions/syntax.js';
import { defineCommand } from '../framework/command.js';
import { asText, flag, type InputOf, option, repeatable, required } from '../framework/parameters.js';
import { type Evaluation, valueNodeOf } from '../values/calls.js';
import { nodeRows, nodeText, type Nothing, NOTHING_TEXT } from '../values/value-text.js';
import type { ValueNode } from '../values/value-tree.js';
import { type StopResult, stopResult, stopText } from './stop-result.js';

const DEPTH = 1;
const LONGEST_SECONDS = 86_400;
/** A word of an argument list. Spaces between quotes or brackets belong to the word. */
const PIECE = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|\s+|./gs;

function asLimit(word: string): number {
  const seconds = Number(word);
  if (!(seconds > 0 && seconds <= LONGEST_SECONDS))
    throw new UsageError(`"${word}" is not a number of seconds up to a day`);
  return seconds;
}

const RUNNING = {
  timeout: option('S', asLimit, `Abort each call after this many seconds; ${EVALUATION_SECONDS} by default`),
  all: flag('Let the other threads run too, for a method that waits for them'),
  break: flag('Stop at breakpoints inside the call, which "go" then finishes'),
};

type Evaluated = ValueNode | Nothing | StopResult;

const shown = {
  *text(result: Evaluated): Generator<string> {
    if ('reason' in result && 'description' in result) yield* stopText(result);
    else if ('returnsNothing' in result) yield NOTHING_TEXT;
    else yield* nodeText(result);
  },
  rows: (result: Evaluated) => ('display' in result ? nodeRows([result]) : [result]),
};

export const funceval = defineCommand({
  summary: 'Call a method on the current thread, and keep its value as $result',
  details: [
    'Write the arguments after the name, with this first: funceval Cart::Add cart "pen" 2. Or write an expression with calls,',
    'as for print: funceval cart.Add("pen", 2). Methods of base classes, generic methods and extension methods are found too.',
    'The other threads stand still, and breakpoints are passed over.',
  ],
  needs: 'debugger',
  parameters: { ...RUNNING, expression: required(asText, '[Class::]method and its arguments, or an expression') },
  run(input, { debugger: owner }) {
    const call = asCall(input.expression);
    return evaluating(owner, input, (evaluator) => evaluator.valueOf(call, true));
  },
  ...shown,
});

export const newobj = defineCommand({
  summary: 'Create an object with a constructor, and keep it as $result',
  needs: 'debugger',
  parameters: { ...RUNNING, expression: required(asText, 'The class, and then the arguments of its constructor') },
  run(input, { debugger: owner }) {
    const call = asCall(input.expression, 'new ');
    return evaluating(owner, input, (evaluator) => evaluator.valueOf(call));
  },
  ...shown,
});

export const newobjnc = defineCommand({
  summary: 'Create an object without running a constructor, and keep it as $result',
  needs: 'debugger',
  parameters: { expression: required(asText, 'The class') },
  run: ({ expression }, { debugger: owner }) =>
    evaluating(owner, {}, async (evaluator) => {
      const type = evaluator.types.required((await evaluator.scope()).clr, expression);
      return (await evaluator.create(type, true))((await evaluator.scope()).clr);
    }),
  ...shown,
});

export const newstr = defineCommand({
  summary: 'Create a string, and keep it as $result',
  needs: 'debugger',
  parameters: { text: { ...repeatable(required(asText, 'Its text, in quotes to keep its spacing')), takesRest: true } },
  run: ({ text }, { debugger: owner }) =>
    evaluating(owner, {}, async (evaluator) =>
      (await evaluator.create(text.join(' '), true))((await evaluator.scope()).clr),
    ),
  ...shown,
});

export const set = defineCommand({
  summary: 'Change a local, an argument, a field, a static or an element',
  details: [
    'For example: set count 3, set order.Name = "pen", set Shop.Program::Last $result, set items[2] null, set total = total + 1.',
    "The value must fit the variable's type. No setter runs, so a property can be set only if it is an auto-property.",
  ],
  needs: 'debugger',
  parameters: { expression: required(asText, 'The variable, and then its new value') },
  run({ expression }, { debugger: owner }) {
    const [target, value] = splitAssignment(expression).map((each) => parseExpression(each, { allowsCalls: true }));
    return evaluating(owner, {}, (evaluator) => assign(evaluator, target, value), textOf(target.span));
  },
  ...shown,
});

async function evaluating(
  owner: Debugger,
  { timeout, all, break: mayStop }: Partial<InputOf<typeof RUNNING>>,
  evaluation: Evaluation,
  name = RESULT,
): Promise<Evaluated> {
  const debuggee = owner.requireDebuggee();
  try {
    return await valueNodeOf(owner, { seconds: timeout, runsAllThreads: all, mayStop }, evaluation, name, {
      depth: DEPTH,
    });
  } catch (error) {
    const { stop } = debuggee;
    if (mayStop && error instanceof StoppedInEvaluation && stop && stop.reason !== 'pause')
      return stopResult(owner, stop);
    throw error;
  }
}

/** cordbg writes `Class::Method a b` for `Class::Method(a, b)`. */
function asCall(text: string, prefix = ''): Expression {
  const [first = '', ...rest] = wordsOf(text.trim().replace(/^new\s+/, prefix ? '' : '$&'));
  const isExpression = first.includes('(') || first === 'new';
  const source = isExpression
    ? [first, ...rest].join(' ')
    : `${first}(${rest.map((word) => word.replace(/,$/, '')).join(', ')})`;
  return parseExpression(prefix + source, { allowsCalls: true });
}

/** `x 1`, `x = 1` and `x=1` are the same. */
function splitAssignment(text: string): [string, string] {
  const [target = ''] = wordsOf(text.trim(), /^[\s=]/);
  const value = text
    .trim()
    .slice(target.length)
    .replace(/^\s*=?\s*/, '');
  if (target === '' || value === '') throw new UsageError('set: name a variable and its value, as in: set count 3');
  return [target, value];
}

function wordsOf(text: string, separator = /^\s/): string[] {
  const words = [''];
  let depth = 0;
  for (const [piece] of text.matchAll(PIECE)) {
    if (/^[([<]$/.test(piece)) depth++;
    else if (/^[)\]>]$/.test(piece)) depth = Math.max(0, depth - 1);
    if (depth === 0 && separator.test(piece)) words.push('');
    else words[words.length - 1] += piece;
  }
  return words;
}
