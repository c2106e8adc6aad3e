import { UsageError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { defineCommand } from '../framework/command.js';
import { asAddress, asAddressOrName, optional, type Parser } from '../framework/parameters.js';
import { type Symbols, symbols, symbolsText } from '../metadata/symbols.js';
import { examine, type Examined, examinedText, type ExamineFormat, parseFormat } from './examine.js';

const asSubject: Parser<ExamineFormat | Address | string> = (word) =>
  word.startsWith('/') && !word.includes('!') ? parseFormat(word) : asAddressOrName(word);

export default defineCommand({
  summary: 'Find methods with module!pattern, or examine memory with /<count><format><unit>',
  details: [
    'In a module and a pattern, * is any text and ? any character. Namespace and type may be left out.',
    'Formats: x hex, d signed, u unsigned, o octal, t binary, a address, c character, f float, s string, i instruction.',
    'Units: b, h, w and g, of 1, 2, 4 and 8 bytes. Format and unit stay as they were, and the address goes on.',
  ],
  needs: 'dump',
  parameters: {
    what: { ...optional(asSubject, 'Such as Shop!*Order*, or /4xg'), takesSlash: true },
    address: optional(asAddress, 'The memory to examine'),
  },

  async run({ what = {}, address }, { session }): Promise<Symbols | Examined> {
    if (typeof what === 'object') return examine(session, what, address);
    if (address !== undefined) throw new UsageError('x: only a format such as /4xg may stand before the address.');
    return typeof what === 'number' ? examine(session, {}, what) : symbols(await session.openRuntime(), what);
  },

  text: (result) => ('lines' in result ? examinedText(result) : symbolsText(result)),
  rows: (result) => ('lines' in result ? result.lines : result.methods),
});
