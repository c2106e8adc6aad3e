// Finding the method that a call means.
import { MethodFlags } from '../../code/metadata/hierarchy.js';
import { CommandError } from '../../common/errors.js';
import { suggestion } from '../../common/suggest.js';
import { kindOf } from '../../expressions/steps.js';
import { decodePrimitive } from '../../heap/primitives.js';
import { type Datum, primitiveDatum } from '../../heap/values/datum.js';
import { PRIMITIVE_NAMES } from '../../dac/shared/primitive-names.js';
import { ElementType } from '../../images/metadata/element-type.js';
import { parseMethodSignature } from '../../images/metadata/signature.js';
import { makeToken, Table, type Token } from '../../images/metadata/tokens.js';
import type { LoadedModule } from '../symbols/loaded-module.js';
import { type Conversion, Converter, type Inferred, substituted } from './conversions.js';
import {
  type ClassType,
  definitionIn,
  hasAttribute,
  type LiveType,
  type LiveTypes,
  nameOf,
  variablesOf,
} from '../symbols/live-types.js';

export const CONSTRUCTOR = '.ctor';
/** The class of a static method is abstract and sealed. */
const STATIC_CLASS = 0x180;
const MOST_OVERLOADS_SHOWN = 8;

export interface Candidate {
  readonly owner: ClassType;
  readonly token: Token;
  readonly isStatic: boolean;
}

export interface Overload extends Candidate {
  readonly methodArguments: readonly LiveType[];
  readonly returnType: LiveType;
  /** For `this`, the arguments that were given, and `defaults`. */
  readonly conversions: readonly Conversion[];
  /** The values of the optional parameters that were left out. */
  readonly defaults: readonly Datum[];
  readonly cost: number;
}

/** The methods of this name in the type and its bases, the nearest first. A property's name means its getter. */
export function methodsNamed(types: LiveTypes, type: LiveType, name: string): Candidate[] {
  const owners = name === CONSTRUCTOR ? [type] : types.supertypesOf(type);
  const find = (isMeant: (actual: string) => boolean): Candidate[] =>
    owners.flatMap((owner) => (owner.kind === 'class' ? methodsOf(owner, isMeant, owner === type) : []));
  const names = [name, `get_${name}`];
  const plain = find((actual) => names.includes(actual));
  // An explicit implementation, such as IList.Add(object), must not take the values that the class's own method refuses.
  return plain.length > 0 ? plain : find((actual) => names.includes(actual.replace(/^.+\./, '')));
}

/** The extension methods of the user's modules and of LINQ. */
export function extensionsNamed(modules: Iterable<LoadedModule>, name: string): Candidate[] {
  return [...modules]
    .filter((module) => module.isUserCode || module.name === 'System.Linq')
    .flatMap((module) =>
      Array.from({ length: module.metadata()?.rowCount(Table.TypeDef) ?? 0 }, (_, row) =>
        makeToken(Table.TypeDef, row + 1),
      )
        .filter((token) => ((module.metadata()?.typeDef(token).flags ?? 0) & STATIC_CLASS) === STATIC_CLASS)
        .flatMap((token) => definitionIn(module, token) ?? []),
    )
    .flatMap((owner) => methodsOf(owner, (actual) => actual === name, false))
    .filter(({ owner, token }) => hasAttribute(owner, token, 'Extension'));
}

function methodsOf(owner: ClassType, isMeant: (name: string) => boolean, mayBeAbstract: boolean): Candidate[] {
  const { metadata } = owner;
  return metadata.methodsOf(owner.token).flatMap((token) => {
    const { name, flags } = metadata.method(token);
    if (!isMeant(name) || (flags & MethodFlags.abstract && !mayBeAbstract)) return [];
    return { owner, token, isStatic: (flags & MethodFlags.static) !== 0 };
  });
}

/** Undefined if the values do not fit. An instance method takes `this` first, and a constructor does not. */
export function tryOverload(
  types: LiveTypes,
  candidate: Candidate,
  values: readonly Datum[],
  typeArguments: readonly LiveType[],
): Overload | undefined {
  const { owner, token, isStatic } = candidate;
  const { name, signature: blob } = owner.metadata.method(token);
  const signature = parseMethodSignature(blob);
  if (typeArguments.length > 0 && typeArguments.length !== signature.genericParameterCount) return undefined;
  const generics =
    typeArguments.length > 0 ? typeArguments : variablesOf(owner.metadata, token, owner.arguments.length);
  const self = isStatic || name === CONSTRUCTOR ? [] : [owner];
  const parameters = [...self, ...signature.parameters.map((each) => types.ofSignature(owner, each, generics))];
  if (values.length > parameters.length || values.length < self.length) return undefined;
  const omitted = parameters.slice(values.length).map((_, index) => values.length + index - self.length);
  const defaults = omitted.flatMap((index) => defaultOf(candidate, index) ?? []);
  if (defaults.length < omitted.length) return undefined;

  const inferred: Inferred = [];
  const conversions: Conversion[] = [];
  for (const [index, value] of [...values, ...defaults].entries()) {
    const conversion = new Converter(types, index >= values.length).convert(value, parameters[index], inferred);
    if (!conversion) return undefined;
    if (index >= self.length) conversions.push(conversion);
    // A struct's methods get its address, so `this` is always an object or a box.
    else if (conversion.kind !== 'value') conversions.push({ ...conversion, cost: 0 });
    else if (value.box !== undefined && !value.isNullable) conversions.push({ kind: 'object', cost: 0 });
    else conversions.push({ ...conversion, isBoxed: true, cost: 0 });
  }
  return {
    ...candidate,
    owner: substituted(owner, inferred) as ClassType,
    methodArguments: generics.map((each) => substituted(each, inferred)),
    returnType: substituted(types.ofSignature(owner, signature.returnType, generics), inferred),
    conversions,
    defaults,
    cost: conversions.slice(0, values.length).reduce((sum, { cost }) => sum + cost, defaults.length / 100),
  };
}

function defaultOf({ owner: { metadata }, token }: Candidate, index: number): Datum | undefined {
  const parameter = metadata.parameter(token, index);
  const constant = parameter === undefined ? undefined : metadata.constantOf(parameter);
  if (!constant) return undefined;
  const { bytes, elementType } = constant;
  if (elementType === ElementType.String) return { kind: 'text', value: bytes.toString('utf16le') };
  const value = decodePrimitive(bytes, elementType);
  if (value === undefined) return { kind: 'null' };
  return { ...primitiveDatum(value, elementType), typeName: `System.${PRIMITIVE_NAMES[elementType]}` };
}

export function noOverload(candidates: readonly Candidate[], name: string, values: readonly Datum[]): CommandError {
  const shown = [...new Set(candidates.map(({ owner, token }) => `\n  ${owner.module.methodName(token)}`))];
  const more = shown.length > MOST_OVERLOADS_SHOWN ? '\n  ...' : '';
  const what = name === CONSTRUCTOR ? 'constructor' : `method ${name}`;
  return new CommandError(
    `no ${what} takes (${values.map(kindOf).join(', ')}). There are:${shown.slice(0, MOST_OVERLOADS_SHOWN).join('')}${more}`,
  );
}

export function noMethod(types: LiveTypes, searched: readonly LiveType[], name: string): CommandError {
  if (searched.length === 0) return new CommandError(`name the class of ${name}, as in Class::${name}.`);
  if (name === CONSTRUCTOR) return new CommandError(`${nameOf(searched[0])} has no constructor. Try newobjnc.`);
  const names = searched
    .flatMap((type) => types.supertypesOf(type))
    .flatMap((type) =>
      type.kind === 'class' ? type.metadata.methodsOf(type.token).map((each) => type.metadata.method(each).name) : [],
    );
  return new CommandError(`${nameOf(searched[0])} has no method ${name}.${suggestion(name, names)}`);
}
