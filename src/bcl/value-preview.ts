// How a value is written on one line, for every command that shows one.
import { ifReadable } from '../common/errors.js';
import { prefixedHex } from '../common/hex.js';
import type { Instance, ManagedObject } from '../heap/managed-object.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import type { Collection } from './collections/collection.js';
import { collectionOf } from './collections/collections.js';
import { builderLength, builderText, StringBuilder } from './collections/string-builder.js';
import { isOption, unionCaseOf } from './fsharp/unions.js';
import { exactText } from '../heap/values/core-structs.js';
import {
  coreStructText,
  type Datum,
  type DatumOf,
  enumText,
  instanceIn,
  loadObject,
  loadSlot,
  loadStruct,
  numberText,
  textIn,
  wordBits,
} from '../heap/values/datum.js';
import type { ManagedField } from '../heap/types/managed-field.js';
import { enumName } from '../heap/values/enums.js';
import { fieldSlot, holdsReference, type Slot } from '../heap/slot.js';
import { ElementType } from '../images/metadata/element-type.js';

export const LONGEST_PREVIEW = 200;
const DEEPEST_PREVIEW = 3;
const MOST_PARTS_IN_PREVIEW = 8;
/** This is below the length of the longest string that V8 can make. */
const LONGEST_TEXT = 2 ** 28;
const UNOPENED = '{ ... }';

/** The start of the text of a string, a StringBuilder, a span of characters or a constant, and its whole length. */
export function contentText(datum: Datum, limit: number): { text: string; length: number } | undefined {
  if (datum.kind === 'text') return { text: datum.value.slice(0, limit), length: datum.value.length };
  const most = Math.min(limit, LONGEST_TEXT);
  if (datum.kind === 'struct') {
    const span = collectionOf(datum.instance);
    return span?.text && { text: span.text(most), length: span.count };
  }
  if (datum.kind !== 'object') return undefined;
  const { instance } = datum;
  if (instance.type.isString) return { text: instance.text(most), length: instance.length };
  return StringBuilder.describes(instance.type)
    ? { text: builderText(instance, most), length: builderLength(instance) }
    : undefined;
}

export function quotedText(datum: Datum, limit: number): string {
  const { text = '', length = 0 } = contentText(datum, limit) ?? {};
  return length > text.length ? `"${text}"... (${length} characters)` : `"${text}"`;
}

/** Shows at most `limit` characters of a text. An object that is no string is shown as its address. */
export function previewOf(datum: Datum, limit = LONGEST_PREVIEW, depth = 0): string {
  switch (datum.kind) {
    case 'unavailable':
      return `<unavailable: ${datum.reason}>`;
    case 'null':
      return isOption(datum.type) ? 'None' : 'null';
    case 'boolean':
      return String(datum.value);
    case 'integer':
    case 'float':
      return numberText(datum.value);
    case 'exact':
      return exactText(datum);
    case 'enum':
      return enumText(datum);
    case 'char':
      return `'${textIn(datum)}'`;
    case 'word':
      return prefixedHex(wordBits(datum));
    case 'text':
      return datum.ticks === undefined ? quotedText(datum, limit) : datum.value;
    case 'object':
      return datum.instance.type.isString ? quotedText(datum, limit) : prefixedHex(datum.instance.address);
    case 'struct':
      return coreStructText(datum) ?? unionText(datum.instance, depth) ?? structPreview(datum, limit, depth);
  }
}

/** What a person would read in the slot: quoted text, an enum's name, a date. Undefined where the raw value says it all. */
export function readableValue(clr: ManagedProcess, slot: Slot): string | undefined {
  return ifReadable(() => {
    const datum = loadSlot(clr, slot);
    const isWrapped = slot.elementType === ElementType.ValueType || datum.box !== undefined;
    return isWrapped || !isPlainAsStored(datum) ? previewOf(datum) : undefined;
  });
}

/** A string's text, or the value in a box. */
export function readableObject(object: ManagedObject): string | undefined {
  return object.type.isString || object.type.isValueType ? previewOf(loadObject(object)) : undefined;
}

export function readableStruct(value: Instance): string {
  return previewOf(loadStruct(value));
}

/** `Circle (2.5)`, for an F# union. Undefined for any other value. */
export function unionText(union: Instance, depth = 0): string | undefined {
  const found = unionCaseOf(union);
  return (
    found &&
    caseText(
      found.name,
      union,
      found.fields.map(({ field }) => field),
      depth,
    )
  );
}

/** A name with the values of some fields, as F# writes a case of a union or an exception. */
export function caseText(name: string, owner: Instance, fields: readonly ManagedField[], depth = 0): string {
  if (fields.length === 0) return name;
  if (depth >= DEEPEST_PREVIEW) return `${name} (...)`;
  const parts = fields.map((field) => {
    const slot = fieldSlot(field, field.addressIn(owner.data));
    const inner = ifReadable(() => instanceIn(loadSlot(owner.clr, slot)));
    return (inner && ifReadable(() => unionText(inner, depth + 1))) ?? partPreview(owner.clr, slot, depth);
  });
  return `${name} (${parts.join(', ')})`;
}

function isPlainAsStored(datum: Datum): boolean {
  if (datum.kind === 'object') return !datum.instance.type.isString;
  if (datum.kind === 'enum') return enumName(datum.definition, datum.value) === undefined;
  return datum.kind === 'null' || datum.kind === 'integer' || datum.kind === 'word';
}

function structPreview(datum: DatumOf<'struct'>, limit: number, depth: number): string {
  if (depth >= DEEPEST_PREVIEW) return UNOPENED;
  const { clr, type, data } = datum.instance;
  const collection = collectionOf(datum.instance);
  if (collection) return collection.text ? quotedText(datum, limit) : itemsPreview(clr, collection, depth);
  const fields = type.ownFields.filter((field) => field.isInstance);
  const names = datum.tupleNames?.definition === type.definitionName ? datum.tupleNames.elements : [];
  const shown = fields
    .slice(0, MOST_PARTS_IN_PREVIEW)
    .map(
      (field, at) =>
        `${(field.name !== 'Rest' && names[at]) || field.sourceName} = ${partPreview(clr, fieldSlot(field, data + field.record.offset), depth)}`,
    );
  return `{ ${[...shown, ...(fields.length > shown.length ? ['...'] : [])].join(', ')} }`;
}

function itemsPreview(clr: ManagedProcess, collection: Collection, depth: number): string {
  const shown: string[] = [];
  for (const { value } of collection.items())
    if (shown.push(partPreview(clr, value, depth)) === MOST_PARTS_IN_PREVIEW) break;
  const { count } = collection;
  return count > shown.length ? `[${shown.join(', ')}, ...] (Length = ${count})` : `[${shown.join(', ')}]`;
}

/** A part that leads to what the dump lacks is still shown as far as it goes. */
function partPreview(clr: ManagedProcess, slot: Slot, depth: number): string {
  const read = (): string => previewOf(loadSlot(clr, slot), LONGEST_PREVIEW, depth + 1);
  if (holdsReference(slot)) return ifReadable(read) ?? prefixedHex(clr.memory.pointer(slot.address));
  return slot.elementType === ElementType.ValueType ? (ifReadable(read) ?? UNOPENED) : read();
}
