import { onHugePages } from '../../common/native-memory.js';
import type { ManagedProcess } from '../managed-process.js';
import type { ManagedType } from '../types/managed-type.js';
import { BreadthFirstSearch } from './algorithms/breadth-first.js';
import { NodeList } from './algorithms/graph.js';
import { type EdgeName, edgeName } from './edge-names.js';
import { graphOf, type ObjectGraph } from './object-graph.js';
import { type PathStart, pathStartsOf, startEdge } from './root-nodes.js';

/** The codes of steps that name no slot. */
const ANY_ELEMENT = -3;
const SAME_TYPE = -4;
const SLOT_CODES = 2 ** 24;

/** A path with its indexes left out and its loops folded: the last step, and through `before` all the others. */
export interface PathShape {
  readonly before?: PathShape;
  /** Only the first step of a path has a start. */
  readonly start?: PathStart;
  readonly type: ManagedType;
  /** The first object that was reached by this step. */
  readonly node: number;
  readonly edge?: EdgeName;
  /** Whether some path leads from this step back to it. */
  repeats: boolean;
}

export interface ShapeGroup {
  readonly shape: PathShape;
  /** The nearest to its root. */
  readonly example: number;
  count: number;
  size: number;
}

interface Step extends PathShape {
  readonly before?: Step;
  readonly id: number;
  /** Tells the kind of edge that leads here: its slot and its target's type. */
  readonly code: number;
  readonly next: Map<number, Step>;
}

/**
 * The live objects of the wanted types, grouped by the shape of the shortest path to each, largest group first. The
 * starts of a later tier count only for what those before do not reach.
 */
export function groupByPathShape(
  clr: ManagedProcess,
  isWanted: (type: ManagedType) => boolean,
  ...tiers: ((start: PathStart) => boolean)[]
): ShapeGroup[] {
  const graph = graphOf(clr);
  const search = new BreadthFirstSearch(graph);
  const verdicts: boolean[] = [];
  const groups = new Map<Step, ShapeGroup>();
  for (const isInTier of tiers) {
    const starts = pathStartsOf(clr).filter((start) => !start.isHolder && isInTier(start));
    graph.checked(() => search.search(starts.map(({ node }) => node)));
    const shapes = new Shapes(graph, search, starts);
    search.nodes.view().forEach((node, position) => {
      const type = graph.typeOf(node);
      if (!type || !(verdicts[type.index] ??= isWanted(type))) return;
      const shape = shapes.at(position);
      const group = groups.get(shape) ?? { shape, example: node, count: 0, size: 0 };
      if (group.count++ === 0) groups.set(shape, group);
      group.size += graph.sizeOf(node);
    });
  }
  return [...groups.values()].sort((a, b) => b.count - a.count);
}

/** The steps of a path, beginning at the root. */
export function stepsOf(shape: PathShape): PathShape[] {
  const steps: PathShape[] = [];
  for (let step: PathShape | undefined = shape; step; step = step.before) steps.push(step);
  return steps.reverse();
}

class Shapes {
  private readonly steps: Step[] = [];
  /** For each position in the search, the id of its step plus one, or 0 while that is unknown. */
  private readonly stepAt: Uint32Array;
  private readonly unknown = new NodeList();
  private readonly startOf: Map<number, PathStart>;
  private readonly firstSteps = new Map<string, Step>();

  constructor(
    private readonly graph: ObjectGraph,
    private readonly search: BreadthFirstSearch,
    starts: readonly PathStart[],
  ) {
    this.stepAt = onHugePages(new Uint32Array(search.nodes.length));
    this.startOf = new Map(starts.toReversed().map((start) => [start.node, start]));
  }

  at(position: number): Step {
    const { stepAt, unknown, steps } = this;
    const { nodes, parents } = this.search;
    let known = position;
    for (; stepAt[known] === 0 && parents.items[known] !== known; known = parents.items[known]) unknown.push(known);
    stepAt[known] ||= this.first(nodes.items[known]).id + 1;
    while (unknown.length > 0) {
      const next = unknown.items[--unknown.length];
      stepAt[next] = this.follow(steps[stepAt[known] - 1], nodes.items[known], nodes.items[next]).id + 1;
      known = next;
    }
    return steps[stepAt[position] - 1];
  }

  /** Roots of one kind share a shape, except that each static and each method has its own. */
  private first(node: number): Step {
    const start = this.startOf.get(node);
    const { type } = this.graph.objectOf(node);
    const edge = start && startEdge(this.graph, start);
    const root = start?.root;
    const detail = root?.kind === 'stack' ? root.methodDesc : root?.kind === 'handle' ? root.handleKind : '';
    const key = [root?.kind, detail, edge?.name, type.index].join();
    const step = this.firstSteps.get(key) ?? this.add({ start, type, node, edge, code: 0 });
    this.firstSteps.set(key, step);
    return step;
  }

  private follow(before: Step, from: number, to: number): Step {
    const type = this.graph.typeOf(to) ?? before.type;
    const slot = type === before.type ? SAME_TYPE : this.slotOf(before.type, from, to);
    const code = type.index * SLOT_CODES + slot;
    let step = before.next.get(code);
    if (!step) {
      step = slot === SAME_TYPE ? before : earlierStep(before, code);
      if (step) step.repeats = true;
      step ??= this.add({
        before,
        type,
        node: to,
        code,
        edge: slot === ANY_ELEMENT ? { kind: 'element', name: '[]' } : edgeName(this.graph.objectOf(from), slot),
      });
      before.next.set(code, step);
    }
    return step;
  }

  private slotOf(holder: ManagedType, from: number, to: number): number {
    // A search of an array's slots would take as long as the array, for each of its elements.
    return holder.isArray ? (this.graph.impliedSlotOf(from, to) ?? ANY_ELEMENT) : (this.graph.slotOf(from, to) ?? 0);
  }

  private add(parts: Pick<Step, 'before' | 'start' | 'type' | 'node' | 'edge' | 'code'>): Step {
    const step = { ...parts, id: this.steps.length, repeats: false, next: new Map<number, Step>() };
    this.steps.push(step);
    return step;
  }
}

/** The step of this path that already took the same edge from the same type, which closes a loop. */
function earlierStep(last: Step, code: number): Step | undefined {
  for (let step = last; step.before; step = step.before)
    if (step.code === code && step.before.type === last.type) return step;
  return undefined;
}
