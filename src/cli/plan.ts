import { UsageError } from '../common/errors.js';
import { suggestion } from '../common/suggest.js';
import { check, helpFor } from './interpreter.js';
import { extractOptions, OPTIONS, type Options } from './options.js';
import { parse, type Step } from './statements.js';
import type { Terminal } from './terminal.js';
import { argvToken, type Token, tokensOf } from './words.js';

/** What the command line asks for. */
export interface Plan {
  readonly options: Options;
  readonly dump?: string;
  readonly steps: readonly Step[];
  /** Whether further commands follow, on stdin or at the prompt. */
  readonly goesOn: boolean;
}

export async function planOf(argv: readonly string[], terminal: Terminal): Promise<Plan> {
  const outer = extractOptions(argv, { dacTimeoutMs: Number(terminal.environment.SOS_DAC_TIMEOUT_MS) || undefined });
  const [first, ...rest] = outer.rest as [string | undefined, ...string[]];
  const parsed = async (tokens: readonly Token[]): Promise<Pick<Plan, 'options' | 'steps'>> => {
    const { steps, optionWords } = await parse(tokens);
    // A quoted command may hold options too.
    const { options } = extractOptions(optionWords, outer.options);
    if (options.wantsHelp) return { options, steps: steps.length > 0 ? await helpFor(steps) : [] };
    check(steps, false);
    return { options, steps };
  };
  if (first === 'analyze' && !outer.options.wantsHelp) {
    const { dump, commands } = (await import('./usage.js')).parseAnalyze(rest);
    const { options, steps } = await parsed(commands.flatMap((line) => [...tokensOf(line), argvToken(';')]));
    return { options, steps, dump, goesOn: steps.at(-1)?.statement.kind !== 'exit' };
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
