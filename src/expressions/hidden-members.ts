// Which member a name means where a class and its bases both have one.
import { ifReadable } from '../common/errors.js';
import { perOwner } from '../common/memo.js';
import type { ManagedField } from '../heap/types/managed-field.js';
import type { ManagedType } from '../heap/types/managed-type.js';
import { MethodFlags } from '../code/metadata/hierarchy.js';

const GETTER = 'get_';

/** For each property that the type itself declares, tells whether it overrides a property of a base class. */
const propertiesIn = perOwner(({ metadata, record }: ManagedType): ReadonlyMap<string, boolean> => {
  const methods = ifReadable(() => metadata?.methodsOf(record.token).map((token) => metadata.method(token))) ?? [];
  return new Map(
    methods
      .filter(({ name, flags }) => name.startsWith(GETTER) && (flags & MethodFlags.static) === 0)
      .map(({ name, flags }) => [
        name.slice(GETTER.length),
        (flags & (MethodFlags.virtual | MethodFlags.newSlot)) === MethodFlags.virtual,
      ]),
  );
});

export function hasProperty(type: ManagedType, name: string): boolean {
  return type.hierarchy.some((each) => propertiesIn(each).has(name));
}

/**
 * The field that C# would read for an instance of `type` in a variable of type `declared`: the member that `declared`
 * sees, or its override. `namesakes` are the fields with this source name, those of base classes first. Undefined if
 * code computes the value.
 */
export function meantField(
  type: ManagedType,
  declared: ManagedType,
  name: string,
  namesakes: readonly ManagedField[],
): ManagedField | undefined {
  // Types are compared by their definitions, because shared code declares a generic class without its arguments.
  const isSeen = ({ record }: ManagedType): boolean =>
    declared.hierarchy.some((each) => each.record.token === record.token && each.record.module === record.module);
  let meant = namesakes.findLast(({ owner }) => isSeen(owner));
  if (!meant) return meantField(type, type, name, namesakes);
  if (meant.sourceName === meant.name) return meant;
  for (const derived of type.hierarchy.slice(type.hierarchy.indexOf(meant.owner) + 1)) {
    const overrides = propertiesIn(derived).get(name);
    if (overrides === undefined) continue;
    if (!overrides && !isSeen(derived)) break;
    meant = namesakes.find(({ owner }) => owner === derived);
  }
  return meant;
}
