import { Interrupted } from '../../common/errors.js';
import type { Interpreter, PipeTo } from '../script/interpreter.js';
import type { Terminal } from '../terminal/terminal.js';

/** Runs what was typed, until it is done or Ctrl-C stops it. Returns false if the line was `exit`. */
export async function answerLine(
  interpreter: Interpreter,
  terminal: Terminal,
  line: string,
  pipeTo?: PipeTo,
): Promise<boolean> {
  const { runner, outermost } = interpreter;
  runner.forgetMessages();
  runner.reporter.clearProgress();
  try {
    await interpreter.runLine(line, outermost, pipeTo);
  } catch (error) {
    if (!(error instanceof Interrupted)) throw error;
    runner.view.sink.length = 0;
    runner.reporter.clearProgress();
    terminal.writeError('\nStopped.\n');
  }
  runner.reporter.clearProgress();
  return !interpreter.hasExited;
}
