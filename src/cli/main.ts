import { ExitStatus, UsageError } from '../common/errors.js';
import { suggestion } from '../common/suggest.js';
import { VERSION } from '../common/version.js';
import { CommandRunner, prepare } from './command-runner.js';
import { extractOptions, OPTIONS, type Options } from './options.js';
import { findSubcommand } from './subcommands.js';
import { ClosedPipe, type Terminal } from './terminal.js';
import { TerminalReporter } from './terminal-reporter.js';
import { type CommandWords, expandQuotedCommands, splitCommands, splitWords } from './words.js';

interface Plan {
  readonly options: Options;
  readonly dump?: string;
  readonly commands: readonly CommandWords[];
  /** Whether further commands follow on stdin. */
  readonly readsScript: boolean;
}

const isExit = ([word]: CommandWords): boolean => /^!?(exit|quit|q)$/i.test(word);

/** One run of `sos`, from its arguments to its exit status. */
export async function main(argv: readonly string[], terminal: Terminal): Promise<number> {
  const reporter = new TerminalReporter(terminal);
  try {
    const subcommand = findSubcommand(argv);
    if (subcommand) return await (await import('./subcommand-runner.js')).runSubcommand(subcommand, terminal, reporter);
    const plan = await planOf(argv, terminal);
    if (plan.options.wantsVersion) terminal.writeOut(Buffer.from(`${VERSION}\n`));
    else if (plan.options.wantsHelp && plan.commands.length === 0)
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
  if (first === 'analyze' && !outer.options.wantsHelp) {
    const { dump, commands } = (await import('./usage.js')).parseAnalyze(rest);
    return {
      options: outer.options,
      dump,
      commands: commands.flatMap((line) => splitCommands(splitWords(line))),
      readsScript: !terminal.isTerminal.in,
    };
  }
  // A quoted command may hold options too.
  const isHelp = first !== undefined && /^!?help$/i.test(first);
  const { options, rest: words } = extractOptions(expandQuotedCommands(isHelp ? outer.rest : rest), outer.options);
  const commands = splitCommands(words);
  if (options.wantsHelp || options.wantsVersion)
    return { options, commands: commands.slice(0, 1).map(([name]) => ['help', name]), readsScript: false };
  if (isHelp) return { options, commands, readsScript: false };

  if (first === undefined) throw new UsageError('name a dump: sos <dump> !command args. "sos --help" tells more.');
  if (first.startsWith('!')) throw new UsageError(`the dump comes first: sos <dump> ${first}.`);
  const unknown = [first, words.at(0)].find((word) => word?.startsWith('-'));
  if (unknown)
    throw new UsageError(
      `unknown option ${unknown}.${suggestion(
        unknown,
        Object.keys(OPTIONS).map((name) => `--${name}`),
      )}`,
    );
  if (commands.length === 0 && terminal.isTerminal.in)
    throw new UsageError(`name a command, as in: sos ${first} dumpheap -stat. "sos help" lists them.`);
  return { options, dump: first, commands, readsScript: commands.length === 0 };
}

async function carryOut(
  { options, dump, commands, readsScript }: Plan,
  terminal: Terminal,
  reporter: TerminalReporter,
): Promise<void> {
  const exitAt = commands.findIndex(isExit);
  // All are checked first, so that a slip in the last one does not cost the time of the others.
  const invocations = await Promise.all((exitAt < 0 ? commands : commands.slice(0, exitAt)).map(prepare));
  const runner = new CommandRunner(dump, options, terminal, reporter);
  try {
    for (const invocation of invocations) await runner.run(invocation);
    if (readsScript && exitAt < 0 && invocations.every(({ fromStdin }) => fromStdin === undefined))
      await runScript(runner);
  } finally {
    await runner.close();
  }
}

async function runScript(runner: CommandRunner): Promise<void> {
  await runner.openSession();
  let hasEnded = false;
  for (const line of runner.takeStdin('commands')) {
    if (line.startsWith('#')) continue;
    await runner.reporting(async () => {
      for (const command of splitCommands(splitWords(line))) {
        hasEnded ||= isExit(command);
        if (!hasEnded) await runner.run(await prepare(command));
      }
    });
    if (hasEnded) return;
  }
}
