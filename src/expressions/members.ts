import { memoize, perOwner } from '../common/memo.js';
import { ManagedArray } from '../heap/managed-array.js';
import type { Instance, ManagedObject } from '../heap/managed-object.js';
import { field } from '../heap/shapes/field.js';
import { defineShape } from '../heap/shapes/shape.js';
import type { ManagedField } from '../heap/types/managed-field.js';
import type { ManagedType } from '../heap/types/managed-type.js';
import { collectionClassOf, collectionOf, hasOnlyItems } from '../bcl/collections/collections.js';
import { builderLength, StringBuilder } from '../bcl/collections/string-builder.js';
import { type Datum, loadField, orUnavailable, type TupleNames, unavailable } from '../heap/values/datum.js';
import { isTaskType } from '../bcl/async/task-status.js';
import { Exception } from '../bcl/exceptions/exceptions.js';
import { FSharpList } from '../bcl/collections/fsharp.js';
import { casesOf, unionCaseOf } from '../bcl/fsharp/unions.js';
import { meantField } from './hidden-members.js';
import { sourceNameOf } from './source-names.js';
import { taskBaseOf, taskProperties } from './tasks.js';
import { namesOfField, withTupleNames } from './tuple-names.js';

type Reader = (instance: Instance, names?: TupleNames) => Datum;

/** A property of the framework that can be answered without running it. */
export interface Property {
  readonly name: string;
  readonly read: Reader;
  /** Whether the property is listed among an instance's contents. */
  readonly isShown?: (instance: Instance) => boolean;
}

export interface Named {
  readonly name: string;
  readonly datum: Datum;
}

const KeyValuePair = defineShape({
  type: 'System.Collections.Generic.KeyValuePair`2',
  fields: { key: field.slot('key'), value: field.slot('value') },
});

function fieldReader(field: ManagedField): Reader {
  const declared = namesOfField(field);
  return (instance, names) => withTupleNames(loadField(instance, field), names ? namesOfField(field, names) : declared);
}

function fieldProperty(name: string, fieldOf: (type: ManagedType) => ManagedField): Property {
  return { name, read: (instance, names) => fieldReader(fieldOf(instance.type))(instance, names) };
}

const EXCEPTION_PROPERTIES = [
  fieldProperty('Message', (type) => Exception.field(type, 'message')),
  fieldProperty('InnerException', (type) => Exception.field(type, 'inner')),
  fieldProperty('HResult', (type) => Exception.field(type, 'hresult')),
];

const PAIR_PROPERTIES = [
  fieldProperty('Key', (type) => KeyValuePair.field(type, 'key')),
  fieldProperty('Value', (type) => KeyValuePair.field(type, 'value')),
];

function countProperty(name: string): Property {
  const read: Reader = (instance) => {
    const value = collectionOf(instance)?.count;
    return value === undefined
      ? unavailable('its items cannot be found')
      : { kind: 'integer', value, typeName: 'System.Int32' };
  };
  return { name, read };
}

/** The fields of each case. A struct union has room for those of all its cases at once. */
function unionProperties(type: ManagedType): Property[] {
  const fields = new Map(
    [...casesOf(type).values()].flatMap((each) => each.fields.map(({ name, field }) => [name, field])),
  );
  return Array.from(fields, ([name, field]) => {
    const isShown = (union: Instance): boolean =>
      unionCaseOf(union)?.fields.some((each) => each.field === field) ?? false;
    const read: Reader = (union) =>
      isShown(union) ? loadField(union, field) : unavailable('it belongs to another case');
    return { name, read, isShown };
  });
}

function propertiesOf(type: ManagedType): Property[] {
  const number = (name: string, count: (object: ManagedObject) => number): Property => ({
    name,
    read: (object) => ({ kind: 'integer', value: count(object as ManagedObject), typeName: 'System.Int32' }),
  });
  if (type.isString) return [number('Length', ({ length }) => length)];
  if (type.isArray)
    return [number('Length', ({ length }) => length), number('Rank', (array) => new ManagedArray(array).rank)];
  if (StringBuilder.describes(type)) return [number('Length', builderLength)];
  if (FSharpList.describes(type)) return [countProperty('Length')];
  if (casesOf(type).size > 0) return unionProperties(type);
  if (collectionClassOf(type)) return [countProperty(type.isValueType ? 'Length' : 'Count')];
  if (isTaskType(type)) return taskProperties(type);
  if (Exception.describes(type)) return EXCEPTION_PROPERTIES;
  return KeyValuePair.describes(type) ? PAIR_PROPERTIES : [];
}

/** Each instance field with its source name, or with a longer name if the source name would mean another member. */
function namedFields(type: ManagedType): { name: string; field: ManagedField }[] {
  return type.fields
    .filter(({ isInstance }) => isInstance)
    .map((field) => {
      const name = sourceNameOf(field);
      const namesakes = namesakesOf(type).get(name) ?? [];
      if (namesakes.length === 0) return { name: field.name, field };
      return {
        name: meantField(type, type, name, namesakes) === field ? name : `${name} (${field.owner.name})`,
        field,
      };
    });
}

/**
 * The instance fields by source name, those of base classes first. A name that two locals of a state machine share is
 * left out.
 */
const namesakesOf = perOwner((type: ManagedType): ReadonlyMap<string, readonly ManagedField[]> => {
  const byName = new Map<string, ManagedField[]>();
  for (const field of type.fields.filter(({ isInstance }) => isInstance))
    byName.set(sourceNameOf(field), [...(byName.get(sourceNameOf(field)) ?? []), field]);
  return new Map([...byName].filter(([, all]) => new Set(all.map(({ owner }) => owner)).size === all.length));
});

const membersOf = perOwner((type: ManagedType) => ({ properties: propertiesOf(type), fields: namedFields(type) }));

const readersOf = perOwner((type: ManagedType) =>
  memoize((declared: ManagedType) =>
    memoize((name: string): Reader | undefined => {
      const namesakes = namesakesOf(type).get(name);
      const field = namesakes ? meantField(type, declared, name, namesakes) : type.field(name);
      if (field?.isInstance) return fieldReader(field);
      return propertiesOf(type).find((property) => property.name === name)?.read;
    }),
  ),
);

/**
 * Finds a member by its source name or its name in metadata. `declared` is the type of the variable or field that holds
 * the instance.
 */
export function memberReader(type: ManagedType, name: string, declared = type): Reader | undefined {
  return readersOf(type)(declared)(name);
}

export function readerIn(datum: Datum, name: string): Reader | undefined {
  if (datum.kind === 'object') return memberReader(datum.instance.type, name, datum.declared);
  return datum.kind === 'struct' ? memberReader(datum.instance.type, name) : undefined;
}

export function hasMembers(type: ManagedType): boolean {
  return memberNames(type).length > 0;
}

export function memberNames(type: ManagedType): string[] {
  const { properties, fields } = membersOf(type);
  // The longer name of a hidden field cannot be typed.
  return [
    ...properties.map(({ name }) => name),
    ...fields.map(({ name, field }) => (name.includes(' ') ? field.name : name)),
  ];
}

/**
 * The members that are listed for an instance. Unless `isRaw`, the inner fields of a string, a collection or a task are
 * left out.
 */
export function shownMembers(instance: Instance, isRaw = false, names?: TupleNames): Named[] {
  const { clr, type } = instance;
  const { properties, fields } = membersOf(type);
  const hidden = isRaw && !hasOnlyItems(type) ? undefined : opaqueBaseOf(instance);
  return [
    ...(isRaw ? [] : properties.filter(({ isShown }) => isShown?.(instance))),
    ...fields
      .filter(({ field }) => !hidden?.hierarchy.includes(field.owner))
      .map(({ name, field }) => ({ name, read: fieldReader(field) })),
  ].map(({ name, read }) => ({ name, datum: orUnavailable(clr, () => read(instance, names)) }));
}

function opaqueBaseOf(instance: Instance): ManagedType | undefined {
  const { type } = instance;
  if (unionCaseOf(instance)) return type;
  // A struct whose items cannot be found has only its fields to show.
  if (type.isValueType) return collectionOf(instance) && type;
  if (type.isString || StringBuilder.describes(type)) return type;
  return isTaskType(type) ? taskBaseOf(type) : collectionClassOf(type)?.base;
}
