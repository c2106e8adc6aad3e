import { hex, prefixedHex } from '../../common/hex.js';
import { collectionOf } from '../../heap/values/collections/collections.js';
import { builderLength, builderText } from '../../heap/values/collections/string-builder.js';
import { exactText } from '../../heap/values/core-structs.js';
import { coreStructText, type Datum, type DatumOf, enumText, textIn } from '../../heap/values/datum.js';
import { LONGEST_PREVIEW, readableStruct } from '../../heap/values/value.js';
import { isTaskType, taskStatusOf } from '../async/task-status.js';
import { isExceptionType } from '../exceptions.js';
import { isStringBuilder, memberReader } from './members.js';

const ADDRESS_DIGITS = 12;
/** Below the longest string that V8 can make. */
const LONGEST_TEXT = 2 ** 28;

/** The start of the text of a string, a StringBuilder or a constant, and its whole length. */
export function contentText(datum: Datum, limit: number): { text: string; length: number } | undefined {
  if (datum.kind === 'text') return { text: datum.value.slice(0, limit), length: datum.value.length };
  if (datum.kind !== 'object') return undefined;
  const { instance } = datum;
  const most = Math.min(limit, LONGEST_TEXT);
  if (instance.type.isString) return { text: instance.text(most), length: instance.length };
  return isStringBuilder(instance.type)
    ? { text: builderText(instance, most), length: builderLength(instance) }
    : undefined;
}

/** The value without loss, as a script would have it. Undefined for one that has parts, or is unavailable. */
export function scalarOf(datum: Datum): string | number | bigint | boolean | null | undefined {
  switch (datum.kind) {
    case 'null':
      return null;
    case 'boolean':
    case 'integer':
    case 'float':
    case 'word':
      return datum.value;
    case 'enum':
      return enumText(datum);
    case 'exact':
      return datum.scale === 0 ? datum.units : exactText(datum);
    case 'struct':
      return coreStructText(datum);
    default:
      return contentText(datum, Infinity)?.text ?? textIn(datum);
  }
}

/** One line, with at most `limit` characters of any text. */
export function briefText(datum: Datum, limit = LONGEST_PREVIEW): string {
  switch (datum.kind) {
    case 'unavailable':
      return `<unavailable: ${datum.reason}>`;
    case 'char':
      return `'${textIn(datum)}'`;
    case 'word':
      return prefixedHex(BigInt.asUintN(64, BigInt(datum.value)));
    case 'struct':
      return readableStruct(datum.instance) ?? '{ ... }';
    case 'text':
      return quoted(datum, limit);
    case 'object':
      return datum.instance.type.isString ? quoted(datum, limit) : objectText(datum, limit);
    default:
      return Object.is(scalarOf(datum), -0) ? '-0' : String(scalarOf(datum));
  }
}

/** `Shop.Order 7f294d835040` */
export function identityText({ instance }: DatumOf<'object'>): string {
  return `${instance.type.name} ${hex(instance.address, ADDRESS_DIGITS)}`;
}

function objectText(datum: DatumOf<'object'>, limit: number): string {
  const gist = gistOf(datum, limit);
  return gist === undefined ? identityText(datum) : `${identityText(datum)} ${gist}`;
}

function gistOf(datum: DatumOf<'object'>, limit: number): string | undefined {
  const { instance } = datum;
  const { type } = instance;
  if (isStringBuilder(type)) return quoted(datum, limit);
  if (isTaskType(type)) return `(${taskStatusOf(instance)})`;
  const message = isExceptionType(type) ? memberReader(type, 'Message')?.(instance) : undefined;
  if (message) return message.kind === 'object' && message.instance.type.isString ? quoted(message, limit) : undefined;
  const count = collectionOf(instance)?.count;
  return count === undefined ? undefined : `(${type.isArray ? 'Length' : 'Count'} = ${count})`;
}

function quoted(datum: Datum, limit: number): string {
  const { text = '', length = 0 } = contentText(datum, limit) ?? {};
  return length > text.length ? `"${text}"... (${length} characters)` : `"${text}"`;
}
