import { hex } from '../../common/hex.js';
import type { Instance } from '../managed-object.js';
import { field } from '../shapes/field.js';
import { defineShape } from '../shapes/shape.js';

export const TICKS_PER_SECOND = 10_000_000n;
const TICKS_PER_MINUTE = 60n * TICKS_PER_SECOND;
export const TICKS_PER_DAY = 1440n * TICKS_PER_MINUTE;
export const MILLISECONDS_PER_DAY = 86_400_000;
export const DAYS_BEFORE_1970 = 719_162;
const LAST_DAY = 3_652_058;
export const DATE_TICKS_BITS = 62;
const DateKind = { unspecified: 0, utc: 1 };
const LARGEST_SCALE = 28;

export const DateTimeOffset = defineShape({
  type: 'System.DateTimeOffset',
  fields: { utc: field.slot('_dateTime'), offsetMinutes: field.slot('_offsetMinutes') },
});

type Formatter = (value: Instance) => string | undefined;

/** How a person reads the core library's structs. Each gives undefined for bytes that are no such value. */
export const CORE_STRUCTS: Readonly<Partial<Record<string, Formatter>>> = {
  'System.Decimal': decimal,
  'System.Guid': (value) => guid(bytesOf(value, 16)),
  'System.DateTime': (value) => dateTime(bytesOf(value, 8).readBigUInt64LE()),
  'System.DateTimeOffset': dateTimeOffset,
  'System.DateOnly': (value) => date(bytesOf(value, 4).readUInt32LE()),
  'System.TimeOnly': (value) => timeOfDay(bytesOf(value, 8).readBigUInt64LE()),
  'System.TimeSpan': (value) => timeSpan(bytesOf(value, 8).readBigInt64LE()),
};

function bytesOf({ clr, data }: Instance, length: number): Buffer {
  return clr.memory.bytes(data, length);
}

/** Exactly `units / 10 ** scale`. */
export interface Exact {
  readonly units: bigint;
  readonly scale: number;
}

/** The flags (scale in the third byte, sign in the last), then the high 32 and the low 64 bits. */
export function readDecimal({ clr: { memory }, data }: Instance): Exact | undefined {
  const flags = memory.i32(data);
  const scale = (flags >> 16) & 0xff;
  if (scale > LARGEST_SCALE) return undefined;
  const [high, low] = [memory.u32(data + 4), memory.u32(data + 8) + memory.u32(data + 12) * 2 ** 32];
  const size = high === 0 && Number.isSafeInteger(low) ? BigInt(low) : (BigInt(high) << 64n) | memory.u64(data + 8);
  return { units: flags < 0 ? -size : size, scale };
}

export function exactText({ units, scale }: Exact): string {
  const digits = (units < 0n ? -units : units).toString().padStart(scale + 1, '0');
  return (units < 0n ? '-' : '') + (scale === 0 ? digits : `${digits.slice(0, -scale)}.${digits.slice(-scale)}`);
}

function decimal(value: Instance): string | undefined {
  const exact = readDecimal(value);
  return exact && exactText(exact);
}

function guid(bytes: Buffer): string {
  const numbers = [hex(bytes.readUInt32LE(0), 8), hex(bytes.readUInt16LE(4), 4), hex(bytes.readUInt16LE(6), 4)];
  return [...numbers, bytes.toString('hex', 8, 10), bytes.toString('hex', 10, 16)].join('-');
}

/** A local time gets no offset, because the dump does not tell which was meant. */
export function dateTime(data: bigint): string | undefined {
  const kind = Number(data >> BigInt(DATE_TICKS_BITS));
  const text = isoTime(BigInt.asUintN(DATE_TICKS_BITS, data));
  return text && text + (kind === DateKind.utc ? 'Z' : kind === DateKind.unspecified ? '' : ' (local)');
}

function dateTimeOffset(value: Instance): string | undefined {
  const { memory } = value.clr;
  const view = DateTimeOffset.view(value);
  // Later versions have widened the field to 32 bits.
  const minutes = memory.i16(view.offsetMinutes.address);
  const utc = BigInt.asUintN(DATE_TICKS_BITS, memory.u64(view.utc.address));
  const text = isoTime(utc + BigInt(minutes) * TICKS_PER_MINUTE);
  const distance = Math.abs(minutes);
  return text && `${text}${minutes < 0 ? '-' : '+'}${twoDigits(Math.floor(distance / 60))}:${twoDigits(distance % 60)}`;
}

function isoTime(ticks: bigint): string | undefined {
  const day = ticks < 0n ? undefined : date(Number(ticks / TICKS_PER_DAY));
  return day && `${day}T${clock(ticks % TICKS_PER_DAY)}`;
}

function date(dayNumber: number): string | undefined {
  if (dayNumber > LAST_DAY) return undefined;
  return new Date((dayNumber - DAYS_BEFORE_1970) * MILLISECONDS_PER_DAY).toISOString().split('T')[0];
}

function timeOfDay(ticks: bigint): string | undefined {
  return ticks < TICKS_PER_DAY ? clock(ticks) : undefined;
}

export function timeSpan(ticks: bigint): string {
  const length = ticks < 0n ? -ticks : ticks;
  const days = length / TICKS_PER_DAY;
  return `${ticks < 0n ? '-' : ''}${days > 0n ? `${days}.` : ''}${clock(length % TICKS_PER_DAY)}`;
}

function clock(ticks: bigint): string {
  const seconds = Number(ticks / TICKS_PER_SECOND);
  const fraction = ticks % TICKS_PER_SECOND;
  const whole = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60].map(twoDigits).join(':');
  return fraction === 0n ? whole : `${whole}.${fraction.toString().padStart(7, '0')}`;
}

function twoDigits(value: number): string {
  return String(value).padStart(2, '0');
}
