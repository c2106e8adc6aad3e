import { existsSync } from 'node:fs';
import { isCommandName } from '../../commands/registry.js';
import { UsageError } from '../../common/errors.js';
import { suggestion } from '../../common/suggest.js';
import { refuseUndecoded } from '../terminal/input-lines.js';
import { checkSteps, helpSteps } from '../script/interpreter.js';
import type { DebugRequest } from '../options/debug-request.js';
import { defaultOptions, extractOptions, GLOBAL_OPTIONS, type Options } from '../options/global-options.js';
import { parseSteps, type Step } from '../script/statements.js';
import { SUBCOMMANDS, subcommandUsage } from '../subcommands/registry.js';
import { asProcessId } from '../options/process-id.js';
import type { Terminal } from '../terminal/terminal.js';
import { argvToken, type Token, tokensOf } from '../../commands/line/tokens.js';
import { isAnalyzeForm, parseAnalyze } from './analyze.js';

/** What the command line asks for. */
export interface Plan {
  readonly options: Options;
  readonly dump?: string;
  /** The running process that is read in place of a dump. */
  readonly pid?: number;
  /** Set for `sos debug`, whose first step launches the program or attaches to it. */
  readonly debug?: DebugRequest;
  readonly steps: readonly Step[];
  /** Whether more commands are read after the steps, from stdin or at the prompt. */
  readonly readsMoreCommands: boolean;
}

export async function planOf(argv: readonly string[] | DebugRequest, terminal: Terminal): Promise<Plan> {
  if ('commands' in argv) return planOfDebugging(argv);
  refuseUndecoded(argv);
  const outer = extractOptions(argv, defaultOptions(terminal.environment));
  const at = outer.rest.findIndex((word) => /^--pid(=|$)/.test(word));
  if (at < 0) return planOfWords(outer);
  const isJoined = outer.rest[at].includes('=');
  const word = isJoined ? outer.rest[at].slice('--pid='.length) : outer.rest.at(at + 1);
  if (word === undefined) throw new UsageError('--pid needs the id of a process. "sos ps" lists the .NET processes.');
  const pid = processIdOf(word);
  const others = outer.rest.toSpliced(at, isJoined ? 1 : 2);
  const dumpAt = others[0] === 'analyze' ? 1 : 0;
  if (/[./\\]/.test(others[dumpAt] ?? '') && existsSync(others[dumpAt]))
    throw new UsageError('name either a dump or a process with --pid, and not both.');
  // The process takes the dump's place in each form.
  const plan = await planOfWords({ ...outer, rest: others.toSpliced(dumpAt, 0, `process ${pid}`) });
  return { ...plan, dump: undefined, pid };
}

async function planOfDebugging(debug: DebugRequest): Promise<Plan> {
  const { program, pid, commands } = debug;
  const start = pid !== undefined ? [`attach ${pid}`] : program.length > 0 ? ['run'] : [];
  const { steps, optionWords } = await parseSteps(
    [...start, ...commands].flatMap((line) => [...tokensOf(line), argvToken(';')]),
  );
  const { options } = extractOptions(optionWords, debug.options);
  if (options.wantsHelp)
    return { options, steps: await helpSteps(steps.slice(start.length)), readsMoreCommands: false };
  checkSteps(steps, false, true);
  const readsMoreCommands = debug.readsMoreCommands && steps.at(-1)?.statement.kind !== 'exit';
  return { options, debug: { ...debug, options, readsMoreCommands }, steps, readsMoreCommands };
}

function processIdOf(word: string): number {
  try {
    return asProcessId(word);
  } catch (error) {
    throw new UsageError(`--pid: ${(error as Error).message}.`);
  }
}

async function planOfWords(outer: { options: Options; rest: readonly string[] }): Promise<Plan> {
  const [first, ...rest] = outer.rest as [string | undefined, ...string[]];
  const stepsAndOptions = async (tokens: readonly Token[]): Promise<Pick<Plan, 'options' | 'steps'>> => {
    const { steps, optionWords } = await parseSteps(tokens);
    // A quoted command may hold options too.
    const { options } = extractOptions(optionWords, outer.options);
    if (options.wantsHelp) return { options, steps: steps.length > 0 ? await helpSteps(steps) : [] };
    checkSteps(steps, false);
    return { options, steps };
  };
  if (!outer.options.wantsHelp && isAnalyzeForm(outer.rest)) {
    const { dump, commands } = parseAnalyze(outer.rest);
    const { options, steps } = await stepsAndOptions(commands.flatMap((line) => [...tokensOf(line), argvToken(';')]));
    // As in dotnet-dump, `analyze` opens the prompt after its commands. Without that word, the run ends.
    return { options, steps, dump, readsMoreCommands: first === 'analyze' && steps.at(-1)?.statement.kind !== 'exit' };
  }
  if (first !== undefined && /^!?help$/i.test(first))
    return { ...(await stepsAndOptions(outer.rest.map(argvToken))), readsMoreCommands: false };
  if (outer.options.wantsHelp || outer.options.wantsVersion)
    return { ...(await stepsAndOptions(rest.map(argvToken))), readsMoreCommands: false };

  if (first === undefined)
    throw new UsageError(
      'name a dump: "sos triage <dump>" tells what went wrong, and "sos <dump> <command>" runs a command.\n' +
        '"sos --help" shows all forms, and "sos help" the commands.',
    );
  refuseWrongOrder(first, rest.at(0));
  const unknown = [first, rest.at(0)].find((word) => word?.startsWith('-'));
  if (unknown)
    throw new UsageError(
      `unknown option ${unknown}.${suggestion(
        unknown,
        Object.keys(GLOBAL_OPTIONS).map((name) => `--${name}`),
      )}`,
    );
  return { ...(await stepsAndOptions(rest.map(argvToken))), dump: first, readsMoreCommands: rest.length === 0 };
}

/** Explains a first word that was not meant as a dump, and a subcommand that stands after one. */
function refuseWrongOrder(first: string, second = ''): void {
  if (first.startsWith('!')) throw new UsageError(`the dump comes first: sos <dump> ${first}.`);
  if (second.startsWith('!') || isCommandName(second.split(' ')[0])) return;
  if (Object.hasOwn(SUBCOMMANDS, second)) throw new UsageError(`${second} comes first: ${subcommandUsage(second)}.`);
  if (!/^\w+$/.test(first) || existsSync(first)) return;
  const forms = [...Object.keys(SUBCOMMANDS), 'analyze', 'help', '--version'];
  if (isCommandName(first) && !forms.includes(first.toLowerCase()))
    throw new UsageError(`the dump comes first: sos <dump> ${first}.`);
  // Without the same initial, every short name of a missing file would be near to "ps".
  const nearest = suggestion(
    first,
    forms.filter((form) => form.replace('--', '').startsWith(first[0].toLowerCase())),
  );
  if (nearest) throw new UsageError(`"${first}" is neither a file nor a subcommand.${nearest}`);
}
