// The form of dotnet-dump: a dump, and each command after a `-c`.
import { GivenArguments } from '../../commands/framework/arguments.js';
import { asText, option, type Parser, repeatable, required } from '../../commands/framework/parameters.js';

/** A program that starts sos without a shell may leave the quotes of `--command="dumpheap -stat"` in the word. */
const asCommandLine: Parser<string> = (word) => (/^("[^"]*"|'[^']*')$/.test(word) ? word.slice(1, -1) : word);

const PARAMETERS = {
  dump: required(asText, 'The dump to open'),
  command: repeatable(option('COMMAND', asCommandLine, 'A command to run', 'c')),
};

/** Only the first two words are looked at, because a later `-c` is a flag of the command before it. */
export function isAnalyzeForm(words: readonly string[]): boolean {
  return words[0] === 'analyze' || words.slice(0, 2).some((word) => /^(-c|--command)(=|$)/.test(word));
}

/** The word `analyze` may be left out. */
export function parseAnalyze(words: readonly string[]): { dump: string; commands: readonly string[] } {
  const form = words[0] === 'analyze' ? 'analyze' : 'sos';
  const given: GivenArguments<typeof PARAMETERS> = new GivenArguments({
    parameters: PARAMETERS,
    style: 'unix',
    explain(problem, kind) {
      const count = given.names.includes('dump') ? 'takes one dump, and each command after a -c' : 'needs a dump';
      return `${kind === 'argumentCount' ? `${form} ${count}.` : problem} "sos --help" shows the forms.`;
    },
  });
  const { dump, command } = given.read(form === 'analyze' ? words.slice(1) : words).input();
  return { dump, commands: command };
}
