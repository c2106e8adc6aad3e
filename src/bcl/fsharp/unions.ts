// F# unions, among them option and Result: which case a value is, and which fields that case has.
import { ifReadable } from '../../common/errors.js';
import { perOwner } from '../../common/memo.js';
import type { Instance } from '../../heap/managed-object.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import type { ManagedField } from '../../heap/types/managed-field.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import type { Metadata } from '../../images/metadata/metadata.js';
import type { Token } from '../../images/metadata/tokens.js';
import { Construct, constructOf, mappingsOf } from './constructs.js';

const OPTION = 'Microsoft.FSharp.Core.FSharpOption`1';
const LIST = 'Microsoft.FSharp.Collections.FSharpList`1';

/** A struct union has a tag, and so has one with four or more cases, or with no fields at all. */
const Tagged = defineShape({ type: [], isStructural: true, fields: { tag: field.i32('_tag') } });

export interface UnionCase {
  readonly name: string;
  readonly fields: readonly { readonly name: string; readonly field: ManagedField }[];
}

/** Undefined unless the instance is a union. A list is one too, but it is shown as a collection. */
export function unionCaseOf(instance: Instance): UnionCase | undefined {
  const cases = casesOf(instance.type);
  if (cases.size <= 1) return [...cases.values()].at(0);
  const tag = Tagged.tryView(instance)?.tag;
  return tag === undefined ? undefined : cases.get(tag);
}

/** `None` is stored as null. */
export function isOption(type: ManagedType | undefined): boolean {
  return type !== undefined && constructOf(type) === Construct.union && type.definitionName === OPTION;
}

/** The cases that an instance of this type can be, by their tags. */
export const casesOf = perOwner(
  (type: ManagedType): ReadonlyMap<number, UnionCase> => ifReadable(() => readCases(type)) ?? new Map(),
);

function readCases(type: ManagedType): Map<number, UnionCase> {
  const { metadata, parent } = type;
  const union = [type, parent].find((each) => each && constructOf(each) === Construct.union);
  if (!metadata || !union || union.definitionName === LIST) return new Map();
  const cases = declaredCases(metadata, union.record.token);
  const hasTag = type.field('_tag') !== undefined;
  // A case with a class of its own names that class. Without a tag, the union's own class is its case with fields.
  const className = union === type ? undefined : metadata.typeDef(type.record.token).name.replace(/^_/, '');
  const all = cases.map(({ tag, name }) => [tag, { name, fields: fieldsOf(type, metadata, tag) }] as const);
  return new Map(
    all.filter(([, { name, fields }]) =>
      className === undefined ? hasTag || all.length === 1 || fields.length > 0 : name.replace(/^_/, '') === className,
    ),
  );
}

/** Each case has a static method that makes it: `NewCircle`, or the getter of a case without fields. */
function declaredCases(metadata: Metadata, union: Token): { tag: number; name: string }[] {
  return metadata.methodsOf(union).flatMap((method) => {
    const mapping = mappingsOf(metadata, method).at(0);
    if (mapping?.kind !== Construct.unionCase) return [];
    return [{ tag: mapping.numbers[0], name: metadata.method(method).name.replace(/^(New|get_)/, '') }];
  });
}

/** A field is named after its property: `width` for `Width`, and `_radius` for `radius`. */
function fieldsOf(type: ManagedType, metadata: Metadata, tag: number): UnionCase['fields'] {
  return metadata.propertiesOf(type.record.token).flatMap(({ token, name }) => {
    // The cases of a struct union may share a field.
    if (!mappingsOf(metadata, token).some(({ kind, numbers }) => kind === Construct.field && numbers[0] === tag))
      return [];
    const stored = type.field(`_${name}`) ?? type.field(name.charAt(0).toLowerCase() + name.slice(1));
    return stored ? [{ name, field: stored }] : [];
  });
}
