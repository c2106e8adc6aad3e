import { ExitStatus } from '../common/errors.js';
import { VERSION } from '../common/version.js';
import { CommandRunner } from './script/command-runner.js';
import { Interpreter } from './script/interpreter.js';
import { type Plan, planOf } from './argv/plan.js';
import { targetOf } from './live/target.js';
import { findSubcommand } from './subcommands/registry.js';
import { ClosedPipe, type Terminal } from './terminal/terminal.js';
import { TerminalReporter } from './terminal/terminal-reporter.js';

/** One run of `sos`, from its arguments to its exit status. */
export async function main(argv: readonly string[], terminal: Terminal): Promise<number> {
  const reporter = new TerminalReporter(terminal);
  try {
    const subcommand = findSubcommand(argv);
    const outcome =
      subcommand && (await (await import('./argv/run-subcommand.js')).runSubcommand(subcommand, terminal, reporter));
    if (typeof outcome === 'number') return outcome;
    const plan = await planOf(outcome ?? argv, terminal);
    if (plan.options.wantsVersion) terminal.writeOut(Buffer.from(`${VERSION}\n`));
    else if (plan.options.wantsHelp && plan.steps.length === 0)
      (await import('./argv/usage.js')).printUsage(terminal, reporter);
    else if (plan.readsMoreCommands && terminal.isTerminal.in)
      return await (await import('./prompt/prompt.js')).runPrompt(outcome ?? argv, terminal, reporter);
    else await runPlan(plan, terminal, reporter);
  } catch (error) {
    if (error instanceof ClosedPipe) return ExitStatus.done;
    reporter.fail(error);
  }
  return reporter.status;
}

async function runPlan(plan: Plan, terminal: Terminal, reporter: TerminalReporter): Promise<void> {
  const { options, pid, steps, readsMoreCommands } = plan;
  if (pid !== undefined) {
    const { isBriefPlan, runBriefly } = await import('./live/run-briefly.js');
    if (isBriefPlan(plan)) return runBriefly(pid, plan, terminal, reporter);
  }
  const runner = new CommandRunner(await targetOf(plan, terminal, reporter), options, terminal, reporter);
  const interpreter = new Interpreter(runner);
  try {
    await interpreter.runSteps(steps, interpreter.outermost);
    if (!readsMoreCommands || interpreter.hasExited || runner.stdinPurpose) return;
    if (!runner.debugger) await runner.openSession();
    await interpreter.runScript(runner.takeStdin('commands'), interpreter.outermost);
  } finally {
    await runner.close();
  }
}
