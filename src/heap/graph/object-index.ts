import { onHugePages } from '../../common/native-memory.js';
import { perOwner } from '../../common/memo.js';
import type { ManagedProcess } from '../managed-process.js';
import { type HeapGap, walkHeap } from '../walk/heap-walk.js';
import type { ObjectBatch } from '../walk/object-batch.js';
import type { NodeIndex } from './algorithms/graph.js';
import { ReverseGraph } from './algorithms/reverse-graph.js';
import type { HeapCells } from './heap-cells.js';
import { requireMemory } from './memory-check.js';
import { graphOf } from './object-graph.js';
import { liveObjectsOf } from './reachability.js';

const CELLS_PER_STEP = 1 << 16;
const REVERSE_BYTES_PER_OBJECT = 28;

/** Which cells start an object, and each object's place in address order: a bitmap with running counts. */
export class ObjectIndex implements NodeIndex {
  count = 0;
  /** For every 32 cells, their bits and then the count of objects before them, side by side for one cache miss. */
  private readonly table: Int32Array;

  constructor(
    clr: ManagedProcess,
    private readonly cells: HeapCells,
    onGap?: (gap: HeapGap) => void,
  ) {
    this.table = onHugePages(new Int32Array((cells.count / 32) * 2));
    for (const batch of walkHeap(clr, cells.spans, onGap)) this.add(batch);
  }

  idOf(node: number): number {
    const at = (node >>> 5) * 2;
    const bit = 1 << (node & 31);
    const bits = this.table[at];
    return bits & bit ? this.table[at + 1] + countBits(bits & ~-bit) : -1;
  }

  *nodes(): Generator<Uint32Array> {
    const nodes = new Uint32Array(CELLS_PER_STEP);
    for (let first = 0; first < this.cells.count; first += CELLS_PER_STEP) {
      yield nodes.subarray(0, this.list(first, Math.min(this.cells.count, first + CELLS_PER_STEP), nodes));
    }
  }

  private list(first: number, end: number, nodes: Uint32Array): number {
    let count = 0;
    for (let cell = first; cell < end; cell += 32) {
      for (let bits = this.table[(cell >>> 5) * 2]; bits !== 0; bits ^= bits & -bits)
        nodes[count++] = cell + 31 - Math.clz32(bits & -bits);
    }
    return count;
  }

  private add({ addresses, count }: ObjectBatch): void {
    const { table } = this;
    const { cellSize } = this.cells;
    const cellsPerByte = 1 / cellSize;
    const origin = addresses[0] - this.cells.cellOf(addresses[0]) * cellSize;
    for (let index = 0; index < count; index++) {
      const cell = ((addresses[index] - origin) * cellsPerByte) >>> 0;
      const at = (cell >>> 5) * 2;
      if (table[at] === 0) table[at + 1] = this.count + index;
      table[at] |= 1 << (cell & 31);
    }
    this.count += count;
  }
}

function countBits(word: number): number {
  const pairs = (word - ((word >>> 1) & 0x55555555)) | 0;
  const nibbles = ((pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333)) | 0;
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

export const objectIndexOf = perOwner((clr: ManagedProcess) => new ObjectIndex(clr, graphOf(clr).cells));

/** The graph of edges from each object, live or dead, to the objects that refer to it. */
export const reverseGraphOf = perOwner((clr: ManagedProcess) => {
  const index = objectIndexOf(clr);
  requireMemory('Finding referrers', index.count * REVERSE_BYTES_PER_OBJECT);
  const graph = graphOf(clr);
  const { strayCount } = graph;
  const reversed = new ReverseGraph(graph, index, (visits) =>
    clr.reporter.progress('Following referrers, objects', visits),
  );
  if (graph.strayCount > strayCount) {
    // A dead object may refer to anything. Marking warns if a live one has a stray reference too.
    graph.strayCount = strayCount;
    liveObjectsOf(clr);
  }
  return reversed;
});
