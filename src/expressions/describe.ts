import { hex } from '../common/hex.js';
import { collectionOf } from '../bcl/collections/collections.js';
import { StringBuilder } from '../bcl/collections/string-builder.js';
import { exactText } from '../heap/values/core-structs.js';
import { coreStructText, type Datum, type DatumOf, enumText, textIn } from '../heap/values/datum.js';
import { isTaskType, taskStatusOf } from '../bcl/async/task-status.js';
import { contentText, LONGEST_PREVIEW, previewOf, quotedText, unionText } from '../bcl/value-preview.js';
import { isExceptionType } from '../bcl/exceptions/exceptions.js';
import { memberReader } from './members.js';

const ADDRESS_DIGITS = 12;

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
      return coreStructText(datum) ?? contentText(datum, Infinity)?.text;
    default:
      return contentText(datum, Infinity)?.text ?? textIn(datum);
  }
}

/** One line, with at most `limit` characters of any text. */
export function briefText(datum: Datum, limit = LONGEST_PREVIEW): string {
  return datum.kind === 'object' && !datum.instance.type.isString ? objectText(datum, limit) : previewOf(datum, limit);
}

/** `Shop.Order 7f294d835040` */
export function identityText({ instance }: DatumOf<'object'>): string {
  return `${instance.type.name} ${hex(instance.address, Math.min(ADDRESS_DIGITS, 2 * instance.clr.memory.pointerSize))}`;
}

function objectText(datum: DatumOf<'object'>, limit: number): string {
  const gist = gistOf(datum, limit);
  return gist === undefined ? identityText(datum) : `${identityText(datum)} ${gist}`;
}

function gistOf(datum: DatumOf<'object'>, limit: number): string | undefined {
  const { instance } = datum;
  const { type } = instance;
  if (StringBuilder.describes(type)) return quotedText(datum, limit);
  if (isTaskType(type)) return `(${taskStatusOf(instance)})`;
  const message = isExceptionType(type) ? memberReader(type, 'Message')?.(instance) : undefined;
  if (message)
    return message.kind === 'object' && message.instance.type.isString ? quotedText(message, limit) : undefined;
  const count = collectionOf(instance)?.count;
  return count === undefined ? unionText(instance) : `(${type.isArray ? 'Length' : 'Count'} = ${count})`;
}
