// The help of one command or subcommand.
import { type FlagStyle, spellFlag } from './arguments.js';
import type { Parameters } from './parameters.js';
import { type Text, type TextItem, widest } from './text.js';

const LINE_WIDTH = 120;
/** The table puts two spaces before each of its two columns. */
const TABLE_PADDING = 4;

export interface ParameterHelp {
  readonly syntax: string;
  readonly help: string;
}

export interface Explanation {
  readonly aliases: readonly string[];
  readonly summary: string;
  readonly usage: string;
  readonly details: readonly string[];
  readonly parameters: readonly ParameterHelp[];
}

export function describeParameters(parameters: Parameters, style: FlagStyle): ParameterHelp[] {
  return Object.entries(parameters).map(([name, { kind, aliases = [], placeholder = '', help }]) => {
    const names = style === 'unix' ? [...aliases, name] : [name, ...aliases];
    const spellings = names.map((spelling) => spellFlag(spelling, style)).join(', ');
    return { syntax: kind === 'argument' ? name : `${spellings} ${placeholder}`.trimEnd(), help };
  });
}

/** Help that is too long for a line continues on the next one. */
export function parameterTable(parameters: readonly ParameterHelp[]): TextItem {
  const helpWidth = LINE_WIDTH - TABLE_PADDING - widest(parameters.map(({ syntax }) => syntax));
  const line = new RegExp(`\\S.{0,${helpWidth - 1}}(?=\\s|$)|\\S+`, 'g');
  const rows = parameters.flatMap(({ syntax, help }) =>
    (help.match(line) ?? ['']).map((text, index) => [index === 0 ? syntax : '', text]),
  );
  return { kind: 'summary', rows };
}

export function* explanationText({ aliases, summary, usage, details, parameters }: Explanation): Text {
  yield* [`${summary}.`, '', `Usage: ${usage}`];
  if (aliases.length > 0) yield `Also called: ${aliases.join(', ')}`;
  if (parameters.length > 0) yield* ['', parameterTable(parameters)];
  if (details.length > 0) yield* ['', ...details];
}
