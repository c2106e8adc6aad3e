import { ExitStatus, UsageError } from '../common/errors.js';
import { suggestion } from '../common/suggest.js';
import { VERSION } from '../common/version.js';
import { CommandRunner } from './command-runner.js';
import { check, helpFor, Interpreter } from './interpreter.js';
import { extractOptions, OPTIONS, type Options } from './options.js';
import { parse, type Step } from './statements.js';
import { findSubcommand } from './subcommands.js';
import { ClosedPipe, type Terminal } from './terminal.js';
import { TerminalReporter } from './terminal-reporter.js';
import { argvToken, type Token, tokensOf } from './words.js';

interface Plan {
  readonly options: Options;
  readonly dump?: string;
  readonly steps: readonly Step[];
  /** Whether further commands follow, on stdin or at the prompt. */
  readonly goesOn: boolean;
}

/** One run of `sos`, from its arguments to its exit status. */
export async function main(argv: readonly string[], terminal: Terminal): Promise<number> {
  const reporter = new TerminalReporter(terminal);
  try {
    const subcommand = findSubcommand(argv);
    if (subcommand) return await (await import('./subcommand-runner.js')).runSubcommand(subcommand, terminal, reporter);
    const plan = await planOf(argv, terminal);
    if (plan.options.wantsVersion) terminal.writeOut(Buffer.from(`${VERSION}\n`));
    else if (plan.options.wantsHelp && plan.steps.length === 0)
      terminal.writeOut(Buffer.from(await (await import('./usage.js')).usageText()));
    else await carryOut(plan, terminal, reporter);
  } catch (error) {
    if (error instanceof ClosedPipe) return ExitStatus.done;
    reporter.fail(error);
  }
  return reporter.status;
}

async function planOf(argv: readonly string[], terminal: Terminal): Promise<Plan> {
  const outer = extractOptions(argv, { dacTimeoutMs: Number(terminal.environment.SOS_DAC_TIMEOUT_MS) || undefined });
  const [first, ...rest] = outer.rest as [string | undefined, ...string[]];
  const parsed = async (tokens: readonly Token[]): Promise<Pick<Plan, 'options' | 'steps'>> => {
    const { steps, optionWords } = await parse(tokens);
    // A quoted command may hold options too.
    const { options } = extractOptions(optionWords, outer.options);
    return { options, steps: options.wantsHelp && steps.length > 0 ? await helpFor(steps) : steps };
  };
  if (first === 'analyze' && !outer.options.wantsHelp) {
    const { dump, commands } = (await import('./usage.js')).parseAnalyze(rest);
    return { ...(await parsed(commands.flatMap((line) => [...tokensOf(line), argvToken(';')]))), dump, goesOn: true };
  }
  if (first !== undefined && /^!?help$/i.test(first))
    return { ...(await parsed(outer.rest.map(argvToken))), goesOn: false };
  if (outer.options.wantsHelp || outer.options.wantsVersion)
    return { ...(await parsed(rest.map(argvToken))), goesOn: false };

  if (first === undefined) throw new UsageError('name a dump: sos <dump> !command args. "sos --help" tells more.');
  if (first.startsWith('!')) throw new UsageError(`the dump comes first: sos <dump> ${first}.`);
  const unknown = [first, rest.at(0)].find((word) => word?.startsWith('-'));
  if (unknown)
    throw new UsageError(
      `unknown option ${unknown}.${suggestion(
        unknown,
        Object.keys(OPTIONS).map((name) => `--${name}`),
      )}`,
    );
  return { ...(await parsed(rest.map(argvToken))), dump: first, goesOn: rest.length === 0 };
}

async function carryOut(plan: Plan, terminal: Terminal, reporter: TerminalReporter): Promise<void> {
  const { options, dump, steps, goesOn } = plan;
  check(steps, false);
  if (goesOn && steps.length === 0 && terminal.isTerminal.in)
    throw new UsageError(`name a command, as in: sos ${dump} dumpheap -stat. "sos help" lists them.`);
  const runner = new CommandRunner(dump, options, terminal, reporter);
  const interpreter = new Interpreter(runner);
  try {
    await interpreter.runSteps(steps, interpreter.outermost);
    if (!goesOn || interpreter.hasExited || runner.stdinUser || terminal.isTerminal.in) return;
    await runner.openSession();
    await interpreter.runScript(runner.takeStdin('commands'), interpreter.outermost);
  } finally {
    await runner.close();
  }
}
