// dotnet-dump's general command for memory, and its form for characters.
import { UsageError } from '../../common/errors.js';
import { hex } from '../../common/hex.js';
import { type Command, defineCommand } from '../framework/command.js';
import { asAddress, asCount, flag, oneOf, option, optional } from '../framework/parameters.js';
import { asHex, type Hex } from '../framework/result.js';
import { cursorOf, memoryLines, startAddress, terminatedText, unitRows } from './units.js';

const USUAL_UNIT_SIZE = 4;
const USUAL_LINE_SIZE = 32;
const LONGEST_STRING = 1 << 16;

const parameters = {
  count: option('N', asCount, 'How many units, in decimal', 'c'),
  end: option('ADDRESS', asAddress, 'Stop before this address', 'e'),
  length: option('BYTES', oneOf({ 1: 1, 2: 2, 4: 4, 8: 8 }), 'The size of a unit: 1, 2, 4 or 8', 'l'),
  width: option('N', asCount, 'How many units make a line', 'w'),
  ascii: flag('Also show each byte as a character', 'a'),
  unicode: flag('Also show each two bytes as a character', 'u'),
  'ascii-string': flag('Show ASCII or UTF-8 text, up to a zero'),
  'unicode-string': flag('Show UTF-16 text, up to a zero'),
  'hex-prefix': flag('Write 0x before each unit'),
  address: optional(asAddress, 'Where to start; by default where the last command ended'),
};

interface Defaults {
  readonly count: number;
  /** Without it, the unit is that of the last command for memory. */
  readonly length?: number;
  readonly width?: number;
  readonly unicode?: boolean;
}

function readingCommand(summary: string, defaults: Defaults): Command {
  return defineCommand({
    summary,
    details: ['Question marks stand for memory that the dump lacks.'],
    needs: 'dump',
    parameters,

    run(input, { session }) {
      const address = startAddress(session, input.address);
      const common = { address: asHex(address), pointerSize: session.dump.pointerSize };
      const characterSize = input['unicode-string'] ? 2 : input['ascii-string'] ? 1 : undefined;
      if (characterSize) {
        const { text, end } = terminatedText(session, {
          address,
          unitSize: characterSize,
          count: input.count ?? LONGEST_STRING,
        });
        return { ...common, text, end };
      }
      if (input.end !== undefined && input.end <= address) throw new UsageError('the range ends before it starts.');
      const unitSize = input.length ?? defaults.length ?? cursorOf(session).unitSize ?? USUAL_UNIT_SIZE;
      const count =
        input.end === undefined ? (input.count ?? defaults.count) : Math.floor((input.end - address) / unitSize);
      const width = Math.min(count, input.width || (defaults.width ?? USUAL_LINE_SIZE / unitSize));
      const lines = memoryLines(session, { address, unitSize, count }, width);
      return { ...common, unitSize, count, lines };
    },

    *text(result, input) {
      const label = ({ value }: Hex): string => `${hex(value, result.pointerSize * 2)}:`;
      if ('text' in result) return yield* [`${label(result.address)} ${result.text}`];
      const { unitSize, lines } = result;
      const characterSize = input.ascii ? 1 : input.unicode || defaults.unicode ? 2 : undefined;
      let width = 0;
      for (const { address, values } of lines) {
        const digits = values.map((value) => (value ? hex(value.value, unitSize * 2) : '??'.repeat(unitSize)));
        const units = digits.map((each) => (input['hex-prefix'] ? `0x${each}` : each)).join(' ');
        width ||= units.length;
        yield `${label(address)} ${characterSize ? `${units.padEnd(width)}  ${charactersOf(values, unitSize, characterSize)}` : units}`;
      }
    },

    rows: (result) => ('text' in result ? [result] : unitRows(result)),
  });
}

function charactersOf(values: readonly (Hex | null)[], unitSize: number, characterSize: number): string {
  const bytes = Buffer.concat(
    values.map((value) => Buffer.from(hex(value?.value ?? 0, unitSize * 2), 'hex').reverse()),
  );
  return characterSize === 1
    ? bytes.toString('latin1').replace(/[^ -~]/g, '.')
    : bytes.toString('utf16le').replace(/[^ -~\u00a1-\u024f\u0370-\u04ff]/g, '.');
}

export const d = readingCommand('Show memory in units of any size; by default in those of the last command', {
  count: 32,
});
export const dc = readingCommand('Show memory as UTF-16 characters', { count: 64, length: 2, width: 8, unicode: true });
