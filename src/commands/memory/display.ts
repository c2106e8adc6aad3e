// WinDbg's commands for memory, and cordbg's one.
import { UsageError } from '../../common/errors.js';
import { type Address, hex } from '../../common/hex.js';
import type { Session } from '../../session/session.js';
import { type Command, defineCommand } from '../framework/command.js';
import { asAddress, asCount, type InputOf, option, optional, type Parser, tryHex } from '../framework/parameters.js';
import { asHex, type Hex } from '../framework/result.js';
import { type MemoryLine, memoryLines, startAddress, terminatedText, type UnitRange, unitRows } from './units.js';

const LINE_SIZE = 16;
const USUAL_SIZE = 128;
const USUAL_TEXT_LENGTH = 384;
const CHARACTERS_PER_LINE = 32;

interface MemoryBlock {
  readonly address: Hex;
  readonly unitSize: number;
  readonly count: number;
  readonly pointerSize: number;
  readonly lines: Iterable<MemoryLine>;
}

const asExtent: Parser<{ count: number } | { last: Address }> = (word) => {
  const length = /^l\??(.*)$/i.exec(word)?.[1];
  if (length === undefined) return { last: asAddress(word) };
  const count = /^0n\d+$/i.test(length) ? Number(length.slice(2)) : tryHex(length);
  if (count === undefined) throw new UsageError(`"${word}" is not L and a count in hex`);
  return { count };
};

const parameters = {
  count: option('N', asCount, 'How many units, in decimal', 'c'),
  address: optional(asAddress, 'Where to start; by default where the last command ended'),
  range: optional(asExtent, 'L and a count of units in hex (L20, or L0n32 in decimal), or the last address'),
};

function rangeOf(session: Session, input: InputOf<typeof parameters>, unitSize: number, usual: number): UnitRange {
  const { count, range } = input;
  const address = startAddress(session, input.address);
  if (!range) return { address, unitSize, count: count ?? usual };
  if (count !== undefined) throw new UsageError('give -count or a range, not both.');
  if ('count' in range) return { address, unitSize, count: range.count };
  if (range.last < address) throw new UsageError(`the range ends before it starts. A count is L${hex(range.last)}.`);
  return { address, unitSize, count: Math.floor((range.last - address) / unitSize) + 1 };
}

function block(session: Session, range: UnitRange): MemoryBlock {
  return {
    ...range,
    address: asHex(range.address),
    pointerSize: session.dump.pointerSize,
    lines: memoryLines(session, range, LINE_SIZE / range.unitSize),
  };
}

/** A backtick parts the halves of a 64-bit value. */
function unitText(value: Hex | null, size: number): string {
  const digits = value ? hex(value.value, size * 2) : '??'.repeat(size);
  return size === 8 ? `${digits.slice(0, 8)}\`${digits.slice(8)}` : digits;
}

function* blockText({ unitSize, pointerSize, lines }: MemoryBlock): Generator<string> {
  for (const { address, values } of lines) {
    const cells = values.map((value) => unitText(value, unitSize));
    yield `${unitText(address, pointerSize)}  ${unitSize === 1 ? bytesText(cells, values) : cells.join(' ')}`;
  }
}

function bytesText(cells: readonly string[], values: MemoryLine['values']): string {
  const halves = [cells.slice(0, LINE_SIZE / 2), cells.slice(LINE_SIZE / 2)].filter((half) => half.length > 0);
  const digits = halves.map((half) => half.join(' ')).join('-');
  const characters = values.map((byte) => (byte ? String.fromCharCode(Number(byte.value)) : '?')).join('');
  return `${digits.padEnd(LINE_SIZE * 3)} ${characters.replace(/[^ -~]/g, '.')}`;
}

/** Without a size, the units are pointers. */
function unitsCommand(what: string, size?: number): Command {
  return defineCommand({
    summary: `Show memory as ${what}`,
    details: ['Question marks stand for memory that the dump lacks.'],
    needs: 'dump',
    parameters,
    run(input, { session }) {
      const unitSize = size ?? session.dump.pointerSize;
      return block(session, rangeOf(session, input, unitSize, USUAL_SIZE / unitSize));
    },
    text: blockText,
    rows: unitRows,
  });
}

function textCommand(encoding: 'utf8' | 'utf16le'): Command {
  const unitSize = encoding === 'utf8' ? 1 : 2;
  return defineCommand({
    summary: `Show memory as ${unitSize === 1 ? 'ASCII or UTF-8' : 'UTF-16'} text, up to a zero`,
    needs: 'dump',
    parameters,
    run(input, { session }) {
      const range = rangeOf(session, input, unitSize, USUAL_TEXT_LENGTH);
      const { text, end } = terminatedText(session, range);
      return { address: asHex(range.address), pointerSize: session.dump.pointerSize, text, end };
    },
    *text({ address, pointerSize, text, end }) {
      const lines = text.match(new RegExp(`.{1,${CHARACTERS_PER_LINE}}`, 'gsu')) ?? [''];
      let start = Number(address.value);
      for (const [index, line] of lines.entries()) {
        const lack = end === 'missing' && index === lines.length - 1 ? ' <not in the dump>' : '';
        yield `${unitText(asHex(start), pointerSize)}  "${line}"${lack}`;
        // A byte that is no UTF-8 was replaced by a character that takes three.
        start += Buffer.byteLength(line.replaceAll('\ufffd', '?'), encoding);
      }
    },
  });
}

export const db = unitsCommand('bytes and characters', 1);
export const dw = unitsCommand('16-bit words', 2);
export const dd = unitsCommand('32-bit words', 4);
export const dq = unitsCommand('64-bit words', 8);
export const dp = unitsCommand('pointers');
export const da = textCommand('utf8');
export const du = textCommand('utf16le');

export const dump = defineCommand({
  summary: 'Show a number of bytes, as db does',
  needs: 'dump',
  parameters: { address: parameters.address, count: optional(asCount, `How many bytes; ${USUAL_SIZE} by default`) },
  run: ({ address, count = USUAL_SIZE }, { session }) =>
    block(session, { address: startAddress(session, address), unitSize: 1, count }),
  text: blockText,
  rows: unitRows,
});
