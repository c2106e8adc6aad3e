import { argumentsOf, type Turn } from './command-runner.js';
import { inScope, type Interpreter, type Scope } from './interpreter.js';
import type { Statement } from './statements.js';

/** Runs `body` in each of the scopes. A body of one command gives one document or table for all of them. */
export async function runLoop(
  interpreter: Interpreter,
  body: readonly Statement[],
  outer: Scope,
  scopes: Iterable<Scope>,
): Promise<void> {
  const only = body.length === 1 ? body[0] : undefined;
  if (only?.kind === 'command' && !only.words.includes('-')) {
    const turns = (function* (): Generator<Turn> {
      for (const scope of scopes) yield () => argumentsOf(inScope(only, scope)).input;
    })();
    return interpreter.runner.repeat({ ...only, command: outer.decorate(only.command) }, outer.view, turns);
  }
  for (const scope of scopes) {
    interpreter.runner.reporter.stopIfInterrupted();
    await interpreter.execute(body, scope);
    if (interpreter.hasExited) return;
  }
}
