import { onHugePages } from '../../../common/native-memory.js';
import { type Graph, type NodeIndex, NodeList } from './graph.js';
import { IS_LAST, listSuccessors, NO_EDGE, type Successors } from './successors.js';

/** The vertex that stands for all the starts together. It is also "none", since it is nobody's child. */
export const TOP = 0;
const VERTICES_PER_REPORT = 1 << 18;

type Progress = (done: number, total: number) => void;

/** The nodes that the starts reach, as vertices numbered from 1 so that a dominator comes before all it dominates. */
export interface Dominators {
  /** Including TOP. */
  readonly count: number;
  /** The vertex of each node id; TOP for a node that is not reached. */
  readonly vertexOf: Uint32Array;
  /** This array and the next three are indexed by vertex. */
  readonly nodes: Uint32Array;
  readonly dominator: Uint32Array;
  readonly firstChild: Uint32Array;
  readonly nextSibling: Uint32Array;
  /** The nodes that are reached, and at which the graph counted a stray reference. */
  readonly straying: Uint32Array;
  /** 12 bytes for each vertex that are no longer needed, so that the caller need not ask for new memory. */
  readonly spare: ArrayBuffer;
}

/** A depth-first numbering, with what the second phase needs of the edges outside its tree. */
interface Numbering {
  readonly count: number;
  readonly vertexOf: Uint32Array;
  readonly parent: Uint32Array;
  /** The semidominator. It starts as the lowest predecessor, which for most vertices is already the final value. */
  readonly semi: Uint32Array;
  /** Predecessors with higher numbers, as a linked list per vertex: pairs of a vertex and the end of the pair before. */
  readonly lastLater: Uint32Array;
  readonly later: NodeList;
}

/**
 * Lengauer and Tarjan's algorithm with path compression, without recursion. The simpler Semi-NCA takes quadratic time
 * on a linked list whose items are also held by a table, which is a common heap.
 */
export function findDominators(
  graph: Graph,
  index: NodeIndex,
  starts: Iterable<number>,
  onProgress?: Progress,
): Dominators {
  // Each phase reuses these two arrays.
  const scratch = onHugePages(new Uint32Array((index.count + 1) * Link.stride));
  const column = onHugePages(new Uint32Array(index.count + 1));
  const startIds = Array.from(starts, (start) => index.idOf(start)).filter((id) => id >= 0);
  const successors = listSuccessors(graph, index, scratch);
  const numbering = numberDepthFirst(successors, index.count, startIds, column, (done) =>
    onProgress?.(done, index.count * 2),
  );
  const { count, vertexOf, semi, parent } = numbering;
  const dominator = resolveDominators(numbering, new Forest(scratch), column.fill(TOP), (done) =>
    onProgress?.(count + done, count * 2),
  );
  const nodes = column;
  let id = 0;
  for (const batch of index.nodes()) {
    for (let at = 0; at < batch.length; at++) nodes[vertexOf[id++]] = batch[at];
  }
  // Two arrays that are spent become the lists of children.
  const firstChild = semi.fill(TOP, 0, count);
  const nextSibling = parent;
  for (let vertex = count - 1; vertex > TOP; vertex--) {
    nextSibling[vertex] = firstChild[dominator[vertex]];
    firstChild[dominator[vertex]] = vertex;
  }
  const straying = successors.straying.filter((node) => vertexOf[index.idOf(node)] !== TOP);
  return { count, vertexOf, nodes, dominator, firstChild, nextSibling, straying, spare: scratch.buffer };
}

/** `resumeAt` is, for each vertex on the current path, its next edge. */
function numberDepthFirst(
  { firstEdge, edges }: Successors,
  nodeCount: number,
  starts: readonly number[],
  resumeAt: Uint32Array,
  onDone: (vertices: number) => void,
): Numbering {
  const vertexOf = onHugePages(new Uint32Array(nodeCount));
  const [parent, semi, lastLater] = Array.from({ length: 3 }, () => onHugePages(new Uint32Array(nodeCount + 1)));
  const later = new NodeList(nodeCount * 4);
  let count = 1;
  for (const start of starts) {
    let from = TOP;
    let id = start;
    let next = NO_EDGE;
    for (;;) {
      const known = vertexOf[id];
      if (known === TOP) {
        const vertex = (vertexOf[id] = count++);
        if (vertex % VERTICES_PER_REPORT === 0) onDone(vertex);
        parent[vertex] = semi[vertex] = from;
        resumeAt[from] = next;
        from = vertex;
        next = firstEdge[id];
      } else if (from < known) {
        semi[known] = Math.min(semi[known], from);
      } else if (from > known) {
        later.push(from);
        later.push(lastLater[known]);
        lastLater[known] = later.length;
      }
      while (next === NO_EDGE && from !== TOP) next = resumeAt[(from = parent[from])];
      if (from === TOP) break;
      id = edges[next] >>> 1;
      next = edges[next] & IS_LAST ? NO_EDGE : next + 1;
    }
  }
  return { count, vertexOf, parent, semi, lastLater, later };
}

/** `bucket` holds the head of a vertex's bucket until that is emptied, and then the vertex's own link in another's. */
function resolveDominators(
  { count, parent, semi, lastLater, later }: Numbering,
  forest: Forest,
  bucket: Uint32Array,
  onDone: (vertices: number) => void,
): Uint32Array {
  // A vertex's list of predecessors is spent before its dominator is written.
  const dominator = lastLater;
  for (let vertex = count - 1; ; vertex--) {
    for (let waiting = bucket[vertex]; waiting !== TOP; waiting = bucket[waiting]) {
      dominator[waiting] = forest.lowestSemi(waiting, vertex) < vertex ? forest.lowest(waiting) : vertex;
    }
    if (vertex === TOP) break;
    if (vertex % VERTICES_PER_REPORT === 0) onDone(count - vertex);
    for (let pair = lastLater[vertex]; pair !== 0; pair = later.items[pair - 1]) {
      semi[vertex] = Math.min(semi[vertex], forest.lowestSemi(later.items[pair - 2], vertex));
    }
    forest.add(vertex, parent[vertex], semi[vertex]);
    if (semi[vertex] === parent[vertex]) {
      dominator[vertex] = parent[vertex];
    } else {
      bucket[vertex] = bucket[semi[vertex]];
      bucket[semi[vertex]] = vertex;
    }
  }
  dominator[TOP] = TOP;
  for (let vertex = 1; vertex < count; vertex++) {
    if (dominator[vertex] !== semi[vertex]) dominator[vertex] = dominator[dominator[vertex]];
  }
  return dominator;
}

/** The words of a vertex in the forest, side by side so that each step of a path waits for memory once. */
enum Link {
  above,
  /** The vertex with the lowest semidominator on the part of the path that this link skips, and that semidominator. */
  lowest,
  lowestSemi,
  stride,
}

/** The vertices that are done, linked as in the depth-first tree. Its paths get shorter as they are used. */
class Forest {
  private readonly path = new NodeList();

  constructor(private readonly links: Uint32Array) {}

  add(vertex: number, parent: number, semi: number): void {
    const at = vertex * Link.stride;
    this.links[at + Link.above] = parent;
    this.links[at + Link.lowest] = vertex;
    this.links[at + Link.lowestSemi] = semi;
  }

  /** The lowest semidominator among `start` and its ancestors that are numbered above `current`. */
  lowestSemi(start: number, current: number): number {
    const { links, path } = this;
    let above = start * Link.stride;
    for (; links[above + Link.above] > current; above = links[above + Link.above] * Link.stride) path.push(above);
    while (path.length > 0) {
      const at = path.items[--path.length];
      if (links[above + Link.lowestSemi] < links[at + Link.lowestSemi]) {
        links[at + Link.lowest] = links[above + Link.lowest];
        links[at + Link.lowestSemi] = links[above + Link.lowestSemi];
      }
      links[at + Link.above] = links[above + Link.above];
      above = at;
    }
    return links[start * Link.stride + Link.lowestSemi];
  }

  /** The vertex that has it. */
  lowest(start: number): number {
    return this.links[start * Link.stride + Link.lowest];
  }
}
