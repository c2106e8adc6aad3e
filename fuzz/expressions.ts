// The parser of expressions, on sound ones with pieces cut out, repeated and put in.
import { parseExpressions } from '../src/expressions/parser.js';
import type { Random } from './random.js';
import type { Target } from './target.js';

const SOUND = [
  'order.Lines[2].Price',
  'Shop!Cache<int, string[]>::Entries["k\\u00e9y\\n"].Value',
  "Total.Amount >= 1_000.5e+3 && (Status != Paid || !(Name contains 'x'))",
  '0x7f00`12345678.<Id>k__BackingField, $exception.Message, grid[-1, 2]',
  '(long)-a * (b % 2.5m + ~c) >>> 3 | ((Shop.Order)0x7f00).Id & 1',
  'this.<>4__this.@class == null',
];
const PIECES = [...'()[]<>"\'\\`.,!$@-_ 09é\0\n\ud800', '::', '&&', '||', '==', '0x', '1e', '\\u', '\\U', '\\x'];

function mutated(text: string, random: Random): string {
  const from = random.below(text.length + 1);
  const to = from + random.below(6);
  const middle = random.pick([
    '',
    random.pick(PIECES),
    random.pick(SOUND),
    random.pick([random.pick(PIECES), text.slice(from, to)]).repeat(random.pick([2, 30, 700])),
  ]);
  return text.slice(0, from) + middle + text.slice(random.oneIn(2) ? from : to);
}

export const expressionTarget: Target = {
  name: 'expressions',
  trialsPerCase: 200,
  prepare: async () => (random) => {
    let text = random.pick(SOUND);
    for (let count = random.below(4); count >= 0; count--) text = mutated(text, random);
    return { description: `on ${JSON.stringify(text)}`, run: () => parseExpressions(text) };
  },
};
