import { findFlag } from '../../commands/framework/arguments.js';
import type { Parameters } from '../../commands/framework/parameters.js';
import { LIVE_GROUPS } from '../../commands/live-commands.js';
import { COMMAND_GROUPS, findCommand, isCommandName } from '../../commands/registry.js';
import { SYNTAX_TOPICS } from '../../commands/scripts/syntax.js';
import { SosError } from '../../common/errors.js';
import { FORMATS } from '../../output/renderer.js';
import type { CommandRunner } from '../script/command-runner.js';
import type { Completions } from './protocol.js';
import { typeNamesOf } from './type-names.js';

const namesOf = (entries: readonly { readonly names: readonly string[] }[]): string[] =>
  entries.flatMap(({ names }) => names).filter((name) => /^\.?\w+$/.test(name));
const COMMAND_NAMES = namesOf([...Object.values(COMMAND_GROUPS).flat(), ...SYNTAX_TOPICS]);
const LIVE_NAMES = namesOf(Object.values(LIVE_GROUPS).flat());

/** The text before the command that is being typed: earlier commands, the start of a block, or a prefix. */
const BEFORE_COMMAND = /^(?:.*(?:;|(?<!\$)\{|\s(?=!\w)))?(?:\s*(?:!|\*|~\*e|sos\s|thread\s+apply\s+all\s))*\s*/is;
/** The word at the end, which may have begun a quote. */
const LAST_WORD = /(?:(?<!\S)(?:"[^"]*|'[^']*)|\S*)$/;
/** The first character that would split a word or be taken for syntax, and the text after it. */
const NEEDS_QUOTES = /[\s;|{}!].*/s;

/** Completes commands, flags and type names. */
export function completerOf(runner: CommandRunner): (line: string) => Promise<Completions> {
  const typeNames = async (): Promise<readonly string[]> => {
    runner.reporter.showsProgress = false;
    try {
      return typeNamesOf(await (await runner.openSession()).openRuntime());
    } catch (error) {
      if (error instanceof SosError) return [];
      throw error;
    }
  };

  return async (line) => {
    const current = line.replace(BEFORE_COMMAND, '');
    const word = LAST_WORD.exec(current)?.[0] ?? '';
    const [name, ...before] = (current.slice(0, current.length - word.length).match(/\S+/g) ?? []) as (
      string | undefined
    )[];
    const among = (names: readonly string[]): Completions => ({ word, candidates: startingWith(word, names) });
    if (/\s\|\s/.test(line)) return among([]);
    if (name === undefined || /^(sos)?help$/i.test(name))
      return among(COMMAND_NAMES.filter((each) => runner.debugger ?? !LIVE_NAMES.includes(each)));
    if (!isCommandName(name) && !LIVE_NAMES.includes(name)) return among([]);
    if (before.at(-1) === '--format') return among(FORMATS);

    const { parameters } = (await findCommand(name).load()).default;
    if (word.startsWith('-'))
      return among(word.startsWith('--') ? ['--format', '--help', '--json'] : flagsOf(parameters));
    return wantsType(parameters, before.at(-1))
      ? { word, candidates: typeCandidates(word, await typeNames()) }
      : among([]);
  };
}

function startingWith(start: string, names: readonly string[]): string[] {
  const wanted = start.toLowerCase();
  return [...new Set(names.filter((name) => name.toLowerCase().startsWith(wanted)))].sort();
}

function flagsOf(parameters: Parameters): string[] {
  return Object.entries(parameters).flatMap(([name, { kind }]) => (kind === 'flag' ? [`-${name}`] : []));
}

function wantsType(parameters: Parameters, wordBefore = ''): boolean {
  const flag = wordBefore.startsWith('-') ? findFlag(parameters, wordBefore.replace(/^--?/, '')) : undefined;
  if (flag?.[1].placeholder) return flag[0] === 'type';
  return Object.entries(parameters).some(([name, { kind }]) => kind === 'argument' && /^type|^name$/.test(name));
}

/** Matches full names, and names without their namespace. Quotes are added once a single candidate is left. */
function typeCandidates(word: string, names: readonly string[]): string[] {
  const quote = /^["']?/.exec(word)?.[0] ?? '';
  const start = word.slice(quote.length);
  const byFullName = startingWith(start, names);
  const byOwnName = start
    ? startingWith(
        start,
        names.map((name) => name.replace(/^[^<[]*[.+]/, '')),
      )
    : [];
  const found = [...new Set([...byFullName, ...byOwnName])];
  if (found.length === 1 && (quote || NEEDS_QUOTES.test(found[0])))
    return [`${quote || '"'}${found[0]}${quote || '"'}`];
  return [...new Set(found.map((name) => (quote ? quote + name : name.replace(NEEDS_QUOTES, ''))))];
}
