import { Sink } from '../../output/sink.js';
import type { Interpreter, Scope } from './interpreter.js';
import type { ForeachStatement } from './statements.js';
import { runLoop } from './loop.js';
import { linesOfFile } from './script-file.js';

export async function runForeach(interpreter: Interpreter, loop: ForeachStatement, scope: Scope): Promise<void> {
  const texts = await inputOf(interpreter, loop, scope);
  const scopes = (function* (): Generator<Scope> {
    let toSkip = loop.skippedAtFirst;
    for (const text of texts) {
      for (const [word] of text.toString().matchAll(/\S+/g)) {
        if (toSkip-- > 0) continue;
        toSkip = loop.skippedBetween;
        yield { ...scope, variables: new Map(scope.variables).set(loop.variable, word) };
      }
    }
  })();
  await runLoop(interpreter, loop.body, scope, scopes);
}

/**
 * The loop's input, in pieces that end between words. The output of commands is kept as bytes, so a list of the whole
 * heap costs no more memory than its text.
 */
async function inputOf(
  interpreter: Interpreter,
  { input, isFile }: ForeachStatement,
  scope: Scope,
): Promise<Iterable<Buffer | string>> {
  if (typeof input === 'string') return isFile ? linesOfFile(input) : [input];
  const pieces: Buffer[] = [];
  let unfinished = Buffer.alloc(0);
  const sink = new Sink((bytes) => {
    interpreter.runner.reporter.stopIfInterrupted();
    const text = Buffer.concat([unfinished, bytes]);
    const end = text.lastIndexOf('\n') + 1;
    pieces.push(text.subarray(0, end));
    unfinished = text.subarray(end);
  });
  await interpreter.execute(input, { ...scope, view: { ...scope.view, sink, format: 'text', hasColour: false } });
  sink.flush();
  return [...pieces, unfinished];
}
