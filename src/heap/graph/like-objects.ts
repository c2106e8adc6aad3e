import { NodeList } from './algorithms/graph.js';
import type { DominatorTree } from './dominator-tree.js';

/** Vertices of the dominator tree that have one type, none of them below another. */
export interface LikeObjects {
  /** The index of the objects' type in `clr.types.all`. */
  readonly typeIndex: number;
  readonly vertices: Uint32Array;
  readonly retainedSize: number;
}

/** The wanted children of all the parents by type, largest first. */
export function childrenByType(
  tree: DominatorTree,
  parents: Iterable<number>,
  isWanted: (child: number) => boolean = () => true,
): LikeObjects[] {
  const groups = new Map<number, { vertices: NodeList; retainedSize: number }>();
  const add = (child: number, typeIndex: number): void => {
    if (!isWanted(child)) return;
    let group = groups.get(typeIndex);
    if (!group) groups.set(typeIndex, (group = { vertices: new NodeList(), retainedSize: 0 }));
    group.vertices.push(child);
    group.retainedSize += tree.retainedSizes[child];
  };
  for (const parent of parents) tree.forEachChild(parent, add);
  return [...groups]
    .map(([typeIndex, { vertices, retainedSize }]) => ({ typeIndex, vertices: vertices.view(), retainedSize }))
    .sort((a, b) => b.retainedSize - a.retainedSize);
}

/**
 * What a group of like objects retains, by type. Children of the group's own type, such as the links of a list, are
 * looked through.
 */
export function contentsOf(tree: DominatorTree, { typeIndex, vertices }: LikeObjects): LikeObjects[] {
  const all = new NodeList(vertices.length);
  for (const vertex of vertices) all.push(vertex);
  const addLink = (child: number, type: number): void => {
    if (type === typeIndex) all.push(child);
  };
  for (let index = 0; index < all.length; index++) tree.forEachChild(all.items[index], addLink);
  return childrenByType(tree, all.view(), (child) => tree.typeIndexOf(child) !== typeIndex);
}
