import { DataError } from '../../common/errors.js';
import { lazy } from '../../common/memo.js';
import { type Instance, ManagedObject, referencedObject } from '../../heap/managed-object.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import { chainFrom, type Collection, inconsistent, type Item } from './collection.js';

const assembly = 'FSharp.Core';
const NAMESPACE = 'Microsoft.FSharp.Collections';
/** The trees are balanced, so an undamaged tree is never nearly this high. */
const GREATEST_HEIGHT = 128;

export const FSharpList = defineShape({
  type: `${NAMESPACE}.FSharpList\`1`,
  assembly,
  fields: { head: field.slot('head'), tail: field.pointer('tail') },
});

export const FSharpMap = defineShape({ type: `${NAMESPACE}.FSharpMap\`2`, assembly });
export const FSharpSet = defineShape({ type: `${NAMESPACE}.FSharpSet\`1`, assembly });

const MapLeaf = defineShape({
  type: `${NAMESPACE}.MapTree\`2`,
  assembly,
  fields: { key: field.slot('k'), value: field.slot('v') },
});
const SetLeaf = defineShape({ type: `${NAMESPACE}.SetTree\`1`, assembly, fields: { value: field.slot('k') } });

/** The class of a branch derives from the class of a leaf. */
const Branch = defineShape({
  type: [`${NAMESPACE}.MapTreeNode\`2`, `${NAMESPACE}.SetTreeNode\`1`],
  assembly,
  fields: { left: field.object('left'), right: field.object('right') },
});

/** The empty list, in which every list ends, is the cell without a tail. */
export function readFSharpList(list: Instance): Collection | undefined {
  if (!(list instanceof ManagedObject)) return undefined;
  return counted(function* () {
    for (const cell of chainFrom(list, (each) => FSharpList.view(each).tail)) {
      const { head, tail } = FSharpList.view(cell);
      if (tail !== 0) yield { value: head };
    }
  });
}

export function readFSharpMap(map: Instance): Collection {
  return counted(() =>
    itemsInOrder(map, (node) => {
      const { key, value } = MapLeaf.view(node);
      return { key, value };
    }),
  );
}

export function readFSharpSet(set: Instance): Collection {
  return counted(() => itemsInOrder(set, (node) => ({ value: SetLeaf.view(node).value })));
}

/** None of these collections keeps its count. */
function counted(items: () => Generator<Item>): Collection {
  const countOf = lazy(() => {
    let count = 0;
    for (const rest = items(); !rest.next().done;) count++;
    return count;
  });
  return {
    items,
    get count() {
      return countOf();
    },
  };
}

/** The field's name ends in a line of FSharp.Core's source, which differs by version, so no shape has it. */
function rootOf(owner: Instance): ManagedObject | undefined {
  const { clr, type, data } = owner;
  const tree = type.ownFields.find(({ name }) => /^tree(@|$)/.test(name));
  if (!tree) throw new DataError(`sos cannot read this version of ${type.definitionName}: it has no field tree`);
  return referencedObject(clr, clr.memory.pointer(tree.addressIn(data)));
}

function* itemsInOrder(owner: Instance, itemOf: (node: ManagedObject) => Item): Generator<Item> {
  const above: ManagedObject[] = [];
  const seen = new Set<number>();
  for (let node = rootOf(owner); ;) {
    for (; node; node = Branch.tryView(node)?.left) {
      if (above.push(node) > GREATEST_HEIGHT || seen.size === seen.add(node.address).size) throw inconsistent(owner);
    }
    const next = above.pop();
    if (!next) return;
    yield itemOf(next);
    node = Branch.tryView(next)?.right;
  }
}
