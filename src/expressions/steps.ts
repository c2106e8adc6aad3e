import { ManagedArray } from '../heap/managed-array.js';
import type { Instance } from '../heap/managed-object.js';
import type { ManagedType } from '../heap/types/managed-type.js';
import type { Collection } from '../bcl/collections/collection.js';
import { collectionClassOf, collectionOf } from '../bcl/collections/collections.js';
import { type Datum, instanceIn, loadSlot, textIn, typeNameOf } from '../heap/values/datum.js';
import { enumValue } from '../heap/values/enums.js';
import { compare } from './compare.js';
import { hasProperty } from './hidden-members.js';
import { hasMembers, memberNames, memberReader, readerIn } from './members.js';
import { timeProperty } from './time-arithmetic.js';
import { mistake, noValue, type Outcome, type Problem } from './problem.js';
import { type Node, type Span, textOf } from './syntax.js';
import { elementNamesOf, namesOfItems, pathToElement, withTupleNames } from './tuple-names.js';

const MOST_KEYS_OFFERED = 10_000;

/** `System.Int32`, or for a literal its kind. */
export function kindOf(datum: Datum): string {
  return (
    typeNameOf(datum) ??
    (datum.kind === 'exact' ? 'a number' : datum.kind === 'boolean' ? 'System.Boolean' : datum.kind)
  );
}

function noMember(type: ManagedType, name: string, at: Span, aliases: readonly (string | undefined)[] = []): Problem {
  const describe = (): string => {
    if (hasProperty(type, name)) return `${name} is a property that ${type.name} computes, and no code runs in a dump`;
    const isStatic = type.fields.some((field) => !field.isInstance && field.sourceName === name);
    return isStatic ? `${name} is static: write ${type.name}::${name}` : `${type.name} has no field ${name}`;
  };
  return mistake(at, describe, () => [...memberNames(type), ...aliases.flatMap((alias) => alias ?? [])], type);
}

/** Evaluates `target.name`. `whose` is the text of the target. */
export function memberOf(target: Datum, name: string, at: Span, whose: Span): Outcome {
  const instance = instanceIn(target);
  const read = instance && readerIn(target, name);
  if (read && !(target.isNullable && name === 'Value')) return read(instance, target.tupleNames);
  if (target.isNullable && name === 'HasValue') return { kind: 'boolean', value: target.kind !== 'null' };
  if (target.isNullable && name === 'Value' && target.kind !== 'null') return { ...target, isNullable: false };
  const derived = timeProperty(target, name) ?? namedElement(target, name, at, whose);
  if (derived) return derived;
  if (target.kind === 'text' && name === 'Length')
    return { kind: 'integer', value: target.value.length, typeName: 'System.Int32' };
  // A field often has its enum's name, and then `Status.Paid` finds the field first.
  const value = target.kind === 'enum' ? enumValue(target.definition, name) : undefined;
  if (target.kind === 'enum' && value !== undefined) return { ...target, value, box: undefined };
  if (target.kind === 'enum') return noEnumMember(target, name, at, target.type);
  if (instance) return noMember(instance.type, name, at, elementNamesOf(target));
  if (target.kind !== 'null' && target.kind !== 'unavailable')
    return mistake(at, () => `${kindOf(target)} has no field ${name}`, undefined, target.type);
  // A null's declared type tells whether the name makes sense, unless it is an interface or a type parameter.
  const { type } = target;
  const isKnown = (target.isNullable && name === 'Value') || (type && memberReader(type, name) !== undefined);
  if (!isKnown && type && hasMembers(type)) return noMember(type, name, at);
  return missingValueProblem(target, whose, isKnown ? at : whose) ?? target;
}

function namedElement(tuple: Datum, name: string, at: Span, whose: Span): Outcome | undefined {
  const step = (outer: Outcome, field: string): Outcome =>
    outer.kind === 'problem' ? outer : memberOf(outer, field, at, whose);
  return pathToElement(tuple, name)?.reduce(step, tuple);
}

export function noEnumMember(datum: Datum & { kind: 'enum' }, name: string, at: Span, owner?: ManagedType): Problem {
  const names = (): string[] => datum.definition.members.map((member) => member.name);
  return mistake(at, () => `${kindOf(datum)} has no member ${name}`, names, owner);
}

/** The problem to report if the datum is null or unavailable; undefined if it has a value. */
export function missingValueProblem(datum: Datum, whose: Span, reached = whose): Problem | undefined {
  if (datum.kind !== 'null' && datum.kind !== 'unavailable') return undefined;
  const describe = (): string =>
    `${textOf(whose)} is ${datum.kind === 'null' ? 'null' : `unavailable: ${datum.reason}`}`;
  return noValue(whose, describe, reached.end);
}

/**
 * Evaluates `target[indexes]`. Each index is evaluated next to a sample key, so that it can name a member of the key's
 * enum.
 */
export function elementOf(
  target: Datum,
  node: Node<'index'>,
  indexAt: (position: number, like?: Datum) => Outcome,
): Outcome {
  const item = itemOf(target, node, indexAt);
  const instance = target.tupleNames && instanceIn(target);
  if (!instance || item.kind === 'problem') return item;
  return withTupleNames(item, namesOfItems(target, collectionClassOf(instance.type)?.hasKeys ?? false));
}

function itemOf(target: Datum, node: Node<'index'>, indexAt: (position: number, like?: Datum) => Outcome): Outcome {
  const { at, indexes } = node;
  const object = target.kind === 'object' ? target.instance : undefined;
  const array = object?.type.isArray ? new ManagedArray(object) : undefined;
  const instance = instanceIn(target);
  const collection = instance && collectionOf(instance);
  if (!instance || !(collection ?? instance.type.isString))
    return (
      missingValueProblem(target, node.target.span, at) ?? mistake(at, () => `${kindOf(target)} cannot be indexed`)
    );
  const rank = array?.rank ?? 1;
  if (indexes.length !== rank)
    return mistake(at, () => `${kindOf(target)} takes ${rank === 1 ? 'one index' : `${rank} indexes`}`);
  if (collection && collectionClassOf(instance.type)?.hasKeys) return valueByKey(instance, collection, node, indexAt);

  let position = 0;
  for (const [dimension, { span }] of indexes.entries()) {
    const first = array?.lowerBounds[dimension] ?? 0;
    const length = array?.lengths[dimension] ?? collection?.count ?? object?.length ?? 0;
    const index = wholeNumber(indexAt(dimension), span);
    if (typeof index !== 'number') return index;
    const range = (): string => (length === 0 ? 'it is empty' : `its indexes are ${first} to ${first + length - 1}`);
    if (index < first || index >= first + length)
      return noValue(span, () => `${textOf(node.target.span)} has no [${index}]: ${range()}`);
    position = position * length + index - first;
  }
  const { clr, data } = instance;
  if (!collection)
    return {
      kind: 'char',
      value: clr.memory.u16(data - clr.objectLayout.fields + clr.objectLayout.characters + 2 * position),
      typeName: 'System.Char',
    };
  const slot = array?.slotAt(position) ?? collection.at?.(position);
  if (slot) return loadSlot(clr, slot);
  for (const { value } of collection.items()) if (position-- === 0) return loadSlot(clr, value);
  return noValue(at, () => 'the item is still being added');
}

function wholeNumber(index: Outcome, at: Span): number | Problem {
  if (index.kind === 'problem') return index;
  if (index.kind === 'integer' || index.kind === 'enum') return Number(index.value);
  if (index.kind === 'exact' && index.scale === 0) return Number(index.units);
  return missingValueProblem(index, at) ?? mistake(at, () => 'the index must be a whole number');
}

/** Searches through all the entries, because neither a hash function nor a comparer can be run. */
function valueByKey(
  { clr }: Instance,
  dictionary: Collection,
  { target, indexes: [{ span }] }: Node<'index'>,
  indexAt: (position: number, like?: Datum) => Outcome,
): Outcome {
  let wanted: Outcome | undefined;
  let sample: Datum | undefined;
  let isComparable = false;
  const texts: Datum[] = [];
  for (const { key, value } of dictionary.items()) {
    if (!key) continue;
    sample = loadSlot(clr, key);
    wanted ??= indexAt(0, sample);
    if (wanted.kind === 'problem') return wanted;
    const isEqual = compare('==', sample, wanted);
    if (isEqual) return loadSlot(clr, value);
    isComparable ||= isEqual !== undefined;
    if (wanted.kind === 'text' && texts.length < MOST_KEYS_OFFERED) texts.push(sample);
  }
  const [key, given] = [sample, wanted];
  if (key && given && given.kind !== 'problem' && !isComparable)
    return (
      missingValueProblem(given, span) ??
      mistake(span, () => `a key of ${kindOf(key)} cannot be compared with ${kindOf(given)}`)
    );
  const names = (): string[] => texts.flatMap((text) => textIn(text, textOf(span).length * 2) ?? []);
  return noValue(span, () => `${textOf(target.span)} has no key ${textOf(span)}`, span.end, names);
}
