import { isBrief } from '../../commands/brief-commands.js';
import type { Options } from '../options/global-options.js';
import { argumentsOf, CommandRunner } from '../script/command-runner.js';
import { Interpreter } from '../script/interpreter.js';
import type { Statement, Step } from '../script/statements.js';
import type { Terminal } from '../terminal/terminal.js';
import { TerminalReporter } from '../terminal/terminal-reporter.js';
import { looksAt } from './looks.js';

interface Run {
  readonly options: Options;
  readonly steps: readonly Step[];
  readonly readsMoreCommands: boolean;
}

/** Whether the whole run is over sooner than a copy of the process would be, and waits for no input. */
export function isBriefPlan({ steps, readsMoreCommands }: Run): boolean {
  const isBriefStatement = (statement: Statement): boolean => {
    if (statement.kind === 'everyThread') return isBriefStatement(statement.body);
    if (statement.kind !== 'command') return statement.kind === 'exit';
    return isBrief(statement.name) && argumentsOf(statement).fromStdin === undefined;
  };
  return !readsMoreCommands && steps.every(({ statement }) => isBriefStatement(statement));
}

/** Runs the commands in one pause. Their output is held back until the process runs again, for any reader may be slow. */
export async function runBriefly(
  pid: number,
  { options, steps }: Run,
  terminal: Terminal,
  reporter: TerminalReporter,
): Promise<void> {
  const looks = looksAt(pid, options, terminal, reporter);
  const reading = looks.briefly(() => {
    const held: (Uint8Array | string)[] = [];
    const holding: Terminal = {
      ...terminal,
      writeOut: (bytes) => void held.push(Buffer.from(bytes)),
      writeError: (text) => void held.push(text),
    };
    const own = new TerminalReporter(holding);
    return {
      reporter: own,
      async read(session) {
        const source = { open: () => Promise.resolve(session) };
        const interpreter = new Interpreter(
          new CommandRunner(source, { ...options, showsProgress: false }, holding, own),
        );
        await interpreter.runSteps(steps, interpreter.outermost);
        return { writes: held, status: own.status };
      },
    };
  });
  const { writes, status } = await reading.finally(() => looks.close());
  reporter.raiseStatus(status);
  for (const written of writes) {
    if (typeof written === 'string') terminal.writeError(written);
    else terminal.writeOut(written);
  }
}
