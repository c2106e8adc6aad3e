import { OpenError, UsageError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { evaluate } from '../../expressions/evaluate.js';
import { parseExpression } from '../../expressions/parser.js';
import { errorOf, noValue } from '../../expressions/problem.js';
import { missingValueProblem, kindOf } from '../../expressions/steps.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { addressOf, type Datum, wordBits } from '../../heap/values/datum.js';
import type { Session } from '../../session/session.js';
import { PendingExpression } from '../framework/arguments.js';
import { currentScope } from './current-scope.js';

/** Gives each argument that is an expression the address that it stands for in the current frame. */
export async function withExpressions(
  input: Readonly<Record<string, unknown>>,
  session: Session,
): Promise<Record<string, unknown>> {
  const resolved = { ...input };
  for (const [name, value] of Object.entries(input))
    if (value instanceof PendingExpression) resolved[name] = await resolve(value, session);
  return resolved;
}

async function resolve({ word, objection }: PendingExpression, session: Session): Promise<Address> {
  const expression = parseExpression(word);
  const clr = await session.openRuntime().catch((error: unknown) => {
    throw error instanceof OpenError ? new UsageError(`${objection}.`) : error;
  });
  const outcome = evaluate(expression, currentScope(session, clr));
  if (outcome.kind === 'problem') {
    // A word that is no variable is as likely a mistyped address.
    const isUnknown = expression.kind === 'name' && outcome.isMistake;
    throw isUnknown ? new UsageError(`${objection}, and ${outcome.describe()}.`) : errorOf(outcome);
  }
  const address = addressFor(clr, outcome);
  if (address !== undefined) return address;
  const { span } = expression;
  throw errorOf(
    missingValueProblem(outcome, span) ?? noValue(span, () => `this is ${kindOf(outcome)}, and has no address`),
  );
}

/** Where an object, a box or a struct lies, or what a pointer holds. A struct in a register lies nowhere. */
function addressFor(clr: ManagedProcess, datum: Datum): Address | undefined {
  if (datum.kind === 'word') return Number.isSafeInteger(Number(wordBits(datum))) ? Number(wordBits(datum)) : undefined;
  return addressOf(datum) ?? (datum.kind === 'struct' && datum.instance.clr === clr ? datum.instance.data : undefined);
}
