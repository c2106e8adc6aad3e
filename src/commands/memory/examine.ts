// GDB's x/<n><f><u>.
import { UsageError } from '../../common/errors.js';
import { type Address, hex, prefixedHex } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import { readableObject } from '../../bcl/value-preview.js';
import { addressName } from '../../code/disassembly/address-names.js';
import { disassemble } from '../../code/disassembly/disassemble.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { Session } from '../../session/session.js';
import { asHex, type Hex } from '../framework/result.js';
import { runtimeIfAny } from '../shared/optional-runtime.js';
import { checkSize, cursorOf, reportMissing, startAddress, terminatedText, unitLines } from './units.js';

const FORMATS = 'xzduotacfsi';
const UNIT_SIZES: Partial<Record<string, number>> = { b: 1, h: 2, w: 4, g: 8 };
const LONGEST_STRING = 200;
const FLOAT_DIGITS = 9;
const CHARACTER_ESCAPES = new Map(Object.entries({ 7: 'a', 8: 'b', 9: 't', 10: 'n', 11: 'v', 12: 'f', 13: 'r' }));

/** What is left out is as it was the last time. */
export interface ExamineFormat {
  readonly count?: number;
  readonly format?: string;
  readonly unitSize?: number;
}

interface ExaminedLine {
  readonly address: Hex;
  /** In the format that was asked for; null where the dump lacks the memory. */
  readonly values: readonly (string | null)[];
}

export interface Examined {
  readonly address: Hex;
  readonly format: string;
  readonly unitSize: number;
  readonly lines: Iterable<ExaminedLine>;
}

const lastUsed = perOwner<Session, { format: string; unitSize: number }>(() => ({ format: 'x', unitSize: 4 }));

export function parseFormat(word: string): ExamineFormat {
  const [, digits, letters] = (/^\/(-?\d+)?([a-z]*)$/.exec(word) ?? []) as (string | undefined)[];
  const formats = letters?.match(new RegExp(`[${FORMATS}]`, 'g')) ?? [];
  const units = letters?.match(/[bhwg]/g) ?? [];
  if (formats.length > 1 || units.length > 1 || formats.length + units.length !== letters?.length) {
    throw new UsageError(`"${word}" is not /<count><format><unit>, with a format of ${FORMATS} and a unit of bhwg`);
  }
  return { count: digits ? Number(digits) : undefined, format: formats.at(0), unitSize: UNIT_SIZES[units.at(0) ?? ''] };
}

export async function examine(session: Session, wanted: ExamineFormat, given: Address | undefined): Promise<Examined> {
  const last = lastUsed(session);
  const { count = 1, format = last.format } = wanted;
  const unitSize = unitSizeFor(session, format, wanted.unitSize);
  if (count < 0 && 'si'.includes(format)) throw new UsageError(`x: /${format} cannot go backward.`);
  const address = Math.max(0, startAddress(session, given) + Math.min(count, 0) * unitSize);
  const range = { address, unitSize, count: Math.abs(count) };
  checkSize(range);
  Object.assign(last, { format, unitSize });

  const clr = 'ai'.includes(format) ? await runtimeIfAny(session) : undefined;
  const result = { address: asHex(address), format, unitSize };
  if (format === 's') return { ...result, lines: strings(session, address, unitSize, count) };
  if (format === 'i') return { ...result, lines: instructions(session, clr, address, count) };
  const lines = unitLines(session, range, unitSize <= 2 ? 8 : 16 / unitSize);
  const show = (unit: bigint): string =>
    format === 'a' ? pointerText(session, clr, unit) : unitText(unit, format, unitSize);
  return {
    ...result,
    lines: (function* () {
      for (const line of lines) {
        yield { address: asHex(line.address), values: line.units.map((unit) => (unit === null ? null : show(unit))) };
      }
    })(),
  };
}

export function* examinedText({ format, lines }: Examined): Generator<string> {
  const show = (value: string): string => (format === 's' ? `"${value.replace(/["\\]/g, '\\$&')}"` : value);
  for (const { address, values } of lines) {
    yield `${address.toJSON()}:  ${values.map((value) => (value === null ? '<not in the dump>' : show(value))).join('  ')}`;
  }
}

function unitSizeFor(session: Session, format: string, given: number | undefined): number {
  const { unitSize: last } = lastUsed(session);
  if (format === 'a') return session.dump.pointerSize;
  if (format === 'i') return 1;
  if (format === 'c') return given ?? 1;
  if (format === 's' && given && given > 2)
    throw new UsageError('x: a string has the unit b for UTF-8, or h for UTF-16.');
  if (format === 's') return given ?? 1;
  if (format === 'f' && given && given < 4) throw new UsageError('x: a float has the unit w or g.');
  return given ?? (format === 'f' && last < 4 ? 8 : last);
}

function unitText(unit: bigint, format: string, size: number): string {
  const signed = BigInt.asIntN(size * 8, unit);
  switch (format) {
    case 'd':
      return String(signed);
    case 'u':
      return String(unit);
    case 'o':
      return unit === 0n ? '0' : `0${unit.toString(8)}`;
    case 't':
      return unit.toString(2).padStart(size * 8, '0');
    case 'c':
      return `${BigInt.asIntN(8, unit)} '${characterText(Number(unit & 0xffn))}'`;
    case 'f':
      return floatText(BigUint64Array.of(unit).buffer, size);
    default:
      return `0x${hex(unit, size * 2)}`;
  }
}

function characterText(code: number): string {
  const character = String.fromCharCode(code);
  if (/[ -~]/.test(character)) return character.replace(/['\\]/, '\\$&');
  return `\\${CHARACTER_ESCAPES.get(String(code)) ?? code.toString(8).padStart(3, '0')}`;
}

function floatText(bits: ArrayBuffer, size: number): string {
  const value = size === 8 ? new Float64Array(bits)[0] : Number(new Float32Array(bits)[0].toPrecision(FLOAT_DIGITS));
  return String(value);
}

function pointerText(session: Session, clr: ManagedProcess | undefined, pointer: bigint): string {
  const name = addressName(session, clr, Number(pointer), readableObject);
  return prefixedHex(pointer) + (name === undefined ? '' : ` <${name}>`);
}

function* strings(session: Session, start: Address, unitSize: number, count: number): Generator<ExaminedLine> {
  for (let done = 0, address = start; done < count; done++) {
    const { text, end, next } = terminatedText(session, { address, unitSize, count: LONGEST_STRING });
    if (end !== 'missing' || text) yield { address: asHex(address), values: [text] };
    if (end === 'missing') {
      yield { address: asHex(next), values: [null] };
      return;
    }
    address = next;
  }
}

function instructions(
  session: Session,
  clr: ManagedProcess | undefined,
  start: Address,
  count: number,
): ExaminedLine[] {
  const listing = disassemble(session, clr, { start, count }, readableObject);
  cursorOf(session).next = listing.end;
  const lines: ExaminedLine[] = listing.instructions.map(({ address, text, target }) => ({
    address: asHex(address),
    values: [target?.name ? `${text} (${target.name})` : text],
  }));
  if (!listing.isCut) return lines;
  reportMissing(session, listing.end);
  return [...lines, { address: asHex(listing.end), values: [null] }];
}
