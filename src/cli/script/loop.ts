import { argumentsOf, type DeferredInput } from './command-runner.js';
import { boundToScope, type Interpreter, type Scope } from './interpreter.js';
import type { Statement } from './statements.js';

/** Runs `body` in each of the scopes. A body of one command gives one document or table for all of them. */
export async function runLoop(
  interpreter: Interpreter,
  body: readonly Statement[],
  outer: Scope,
  scopes: Iterable<Scope>,
): Promise<void> {
  const single = body.length === 1 ? body[0] : undefined;
  if (single?.kind === 'command' && !single.words.includes('-')) {
    const inputs = (function* (): Generator<DeferredInput> {
      for (const scope of scopes) yield () => argumentsOf(boundToScope(single, scope)).input;
    })();
    return interpreter.runner.repeat({ ...single, command: outer.decorate(single.command) }, outer.view, inputs);
  }
  for (const scope of scopes) {
    interpreter.runner.reporter.stopIfInterrupted();
    await interpreter.execute(body, scope);
    if (interpreter.hasExited) return;
  }
}
