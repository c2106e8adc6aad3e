import { mapped } from '../../common/iterables.js';
import { valueOf } from '../../expressions/evaluate.js';
import { type SourceVariable, sourceVariablesOf } from '../../expressions/frame-variables.js';
import { parseExpression } from '../../expressions/parser.js';
import { hasCall } from '../../expressions/syntax.js';
import { methodLabel } from '../../code/methods.js';
import { currentFrame } from '../frames/current-frame.js';
import { defineCommand } from '../framework/command.js';
import { asText, optional } from '../framework/parameters.js';
import { currentScope } from './current-scope.js';
import { type Nothing, NOTHING_TEXT, nodeRows, nodeText } from './value-text.js';
import { LIMITS, type ValueNode, ValueTree } from './value-tree.js';

const DEPTH_OF_EXPRESSION = 2;
const DEPTH_OF_VARIABLES = 0;

interface FrameValues {
  readonly method: string;
  readonly variables: Iterable<ValueNode & Pick<SourceVariable, 'role'>>;
}

export default defineCommand({
  summary: "Show the value of an expression, or the current frame's arguments and locals",
  details: [
    'For example: order.Buyer.Name, items[3], grid[1,2], map["key"], Shop.Program::Customers, this, $exception, or an address.',
    "Operators and casts are those of C#: total / count, (flags & 4) != 0, (Dog)pet, end - start > '00:05:00'.",
    `Collections, StringBuilders and tasks show their contents. An expression is opened ${DEPTH_OF_EXPRESSION} levels deep, and variables`,
    'get a line each. No code runs, so a property has a value only if it is an auto-property.',
    'In "sos debug", a call runs in the program: order.Describe(2), or order.Total() for a computed property.',
  ],
  needs: 'runtime',
  parameters: { ...LIMITS, expression: optional(asText, 'What to show; it may be several words') },

  async run(input, { clr, session, debugger: owner }): Promise<ValueNode | FrameValues | Nothing> {
    const { expression, depth } = input;
    const tree = new ValueTree(clr, input);
    if (expression !== undefined) {
      const parsed = parseExpression(expression, { allowsCalls: owner !== undefined });
      if (owner && hasCall(parsed)) {
        const { valueNodeOf } = await import('./calls.js');
        const limits = { ...input, depth: depth ?? DEPTH_OF_EXPRESSION };
        return valueNodeOf(owner, {}, (evaluator) => evaluator.valueOf(parsed), expression.trim(), limits);
      }
      return tree.node(expression.trim(), valueOf(parsed, currentScope(session, clr)), depth ?? DEPTH_OF_EXPRESSION);
    }
    const { thread, index, methodDesc } = currentFrame(session, clr);
    const { variables } = sourceVariablesOf(clr, thread.record.osId, index);
    return {
      method: methodLabel(clr, methodDesc),
      variables: mapped(variables, ({ name, role, datum }) => ({
        role,
        ...tree.node(name, datum, depth ?? DEPTH_OF_VARIABLES),
      })),
    };
  },

  *text(result) {
    if (!('variables' in result)) {
      yield* 'returnsNothing' in result ? [NOTHING_TEXT] : nodeText(result);
      return;
    }
    let isEmpty = true;
    for (const variable of result.variables) {
      isEmpty = false;
      yield* nodeText(variable);
    }
    if (isEmpty) yield `${result.method} has no arguments or locals here.`;
  },

  rows: (result) =>
    'returnsNothing' in result ? [result] : nodeRows('variables' in result ? result.variables : [result]),
});
