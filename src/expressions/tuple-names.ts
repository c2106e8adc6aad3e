// The names of tuple elements. A ValueTuple does not have them: the compiler notes them where a type is declared.
import { ifReadable } from '../common/errors.js';
import { perOwner } from '../common/memo.js';
import type { ManagedField } from '../heap/types/managed-field.js';
import { type Datum, instanceIn, type TupleNames } from '../heap/values/datum.js';
import { tupleElementNames } from '../images/metadata/custom-attribute.js';
import type { Metadata } from '../images/metadata/metadata.js';
import type { TypeSignature } from '../images/metadata/signature.js';
import { Table, tableOf } from '../images/metadata/tokens.js';

const TUPLE = /^System\.ValueTuple`\d$/;
const ARRAY = '[]';
/** A longer tuple keeps its further elements in a tuple of their own, the field `Rest`. */
const ITEMS_BEFORE_REST = 7;

type FlatNames = readonly (string | undefined)[];

/**
 * Distributes the names among the tuples in a type. `typeArguments` has the names for the arguments of the enclosing
 * generic type.
 */
export function tupleNamesIn(
  metadata: Metadata,
  signature: TypeSignature,
  flat: FlatNames,
  typeArguments: TupleNames['arguments'] = [],
): TupleNames | undefined {
  let next = 0;
  function namesIn(type: TypeSignature, inherited?: FlatNames): TupleNames | undefined {
    if (type.kind === 'typeParameter') return typeArguments.at(type.index);
    if (type.kind === 'byref') return namesIn(type.element);
    if (type.kind === 'szarray' || type.kind === 'array') return around(ARRAY, [], [namesIn(type.element)]);
    if (type.kind !== 'generic' || type.type.kind !== 'named') return undefined;
    const { token } = type.type;
    const definition = tableOf(token) === Table.TypeRef ? metadata.typeRefName(token) : metadata.typeDefName(token);
    if (definition === 'System.Nullable`1') return namesIn(type.arguments[0]);
    const own = TUPLE.test(definition) ? flat.slice(next, (next += lengthOf(type))) : [];
    const elements = inherited ?? own;
    const rest = elements.length > ITEMS_BEFORE_REST ? elements.slice(ITEMS_BEFORE_REST) : undefined;
    const inner = type.arguments.map((each, at) => namesIn(each, at === ITEMS_BEFORE_REST ? rest : undefined));
    return around(definition, elements, inner);
  }
  return namesIn(signature);
}

function around(definition: string, elements: FlatNames, inner: TupleNames['arguments']): TupleNames | undefined {
  return elements.some(Boolean) || inner.some(Boolean) ? { definition, elements, arguments: inner } : undefined;
}

function lengthOf(tuple: TypeSignature): number {
  if (tuple.kind !== 'generic') return 0;
  const rest = tuple.arguments.at(ITEMS_BEFORE_REST);
  return rest ? ITEMS_BEFORE_REST + lengthOf(rest) : tuple.arguments.length;
}

export function withTupleNames(datum: Datum, tupleNames: TupleNames | undefined): Datum {
  return tupleNames ? { ...datum, tupleNames } : datum;
}

const declarationOf = perOwner(({ signature, owner: { metadata }, record }: ManagedField) => {
  if (!signature || !metadata || signature.kind === 'primitive' || signature.kind === 'named') return undefined;
  const flat = ifReadable(() => tupleElementNames(metadata.customAttributes(record.token))) ?? [];
  const namesWith = (typeArguments?: TupleNames['arguments']): TupleNames | undefined =>
    ifReadable(() => tupleNamesIn(metadata, signature, flat, typeArguments));
  return { namesWith, own: flat.length > 0 ? namesWith() : undefined };
});

/** `holder` has the names of the value that the field belongs to. */
export function namesOfField(field: ManagedField, holder?: TupleNames): TupleNames | undefined {
  const declaration = declarationOf(field);
  const isDeclaredHere = holder !== undefined && holder.definition === field.owner.definitionName;
  return isDeclaredHere ? declaration?.namesWith(holder.arguments) : declaration?.own;
}

/** The names of the values in an array or in one of the framework's collections. */
export function namesOfItems({ tupleNames }: Datum, hasKeys: boolean): TupleNames | undefined {
  const isKnown = tupleNames?.definition === ARRAY || tupleNames?.definition.startsWith('System.');
  return isKnown && tupleNames?.arguments.length === (hasKeys ? 2 : 1) ? tupleNames.arguments.at(-1) : undefined;
}

/** The fields that lead to a named element: `['Item2']`, or `['Rest', 'Item1']`. */
export function pathToElement(tuple: Datum, name: string): string[] | undefined {
  const position = elementNamesOf(tuple).indexOf(name);
  if (position < 0) return undefined;
  const rests = Array<string>(Math.floor(position / ITEMS_BEFORE_REST)).fill('Rest');
  return [...rests, `Item${(position % ITEMS_BEFORE_REST) + 1}`];
}

/** Empty unless the value is the tuple that its names were declared for. */
export function elementNamesOf(tuple: Datum): FlatNames {
  const { tupleNames } = tuple;
  return tupleNames && tupleNames.definition === instanceIn(tuple)?.type.definitionName ? tupleNames.elements : [];
}

/** What the source calls the tuple's field `Item1`, for example. */
export function elementNameOf(tuple: Datum, fieldName: string): string | undefined {
  const number = tuple.tupleNames && /^Item(\d)$/.exec(fieldName)?.[1];
  return number ? elementNamesOf(tuple).at(Number(number) - 1) : undefined;
}
