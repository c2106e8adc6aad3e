import type { Debugger } from '../../debugger/debugger.js';
import type { EvaluationOptions } from '../../debugger/evaluation-runs.js';
import { Evaluator } from '../../debugger/evaluation/evaluator.js';
import type { Datum } from '../../heap/values/datum.js';
import type { InputOf } from '../framework/parameters.js';
import { currentScope } from './current-scope.js';
import type { Nothing } from './value-text.js';
import { type LIMITS, type ValueNode, ValueTree } from './value-tree.js';

export type Evaluation = (evaluator: Evaluator) => Promise<Datum | undefined>;

/** Shows the value of something that may run code in a debugged program. */
export async function valueNodeOf(
  owner: Debugger,
  options: EvaluationOptions,
  evaluation: Evaluation,
  name: string,
  limits: Partial<InputOf<typeof LIMITS>> & { depth: number },
): Promise<ValueNode | Nothing> {
  const evaluator = new Evaluator(owner.requireDebuggee(), currentScope, options);
  try {
    const value = await evaluation(evaluator);
    if (!value) return { name, returnsNothing: true };
    return new ValueTree((await evaluator.scope()).clr, limits).node(name, value, limits.depth);
  } finally {
    await evaluator.finish();
  }
}
