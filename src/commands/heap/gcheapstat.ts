import { type Generation, GENERATIONS } from '../../dac/access/gc.js';
import { liveObjectsOf } from '../../heap/graph/reachability.js';
import { committedStart } from '../../heap/managed-heap.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { walkHeap } from '../../heap/walk/heap-walk.js';
import type { ObjectBatch } from '../../heap/walk/object-batch.js';
import { defineCommand } from '../framework/command.js';
import { flag } from '../framework/parameters.js';
import { heading, row, type Text } from '../framework/text.js';

const WIDTHS = [-8, -10, -10, -10, -10, -10, -10];

interface GenerationRow {
  readonly heap: number;
  readonly generation: Generation;
  allocatedSize: number;
  freeSize: number;
  /** Undefined unless it was asked for. */
  unrootedSize: number | undefined;
  committedSize: number;
}

type Measure = Exclude<keyof GenerationRow, 'heap' | 'generation'>;

export default defineCommand({
  summary: 'Show the bytes of each generation: allocated, free, unrooted and committed',
  needs: 'runtime',
  parameters: { inclUnrooted: flag('Also count the objects that no root reaches', 'unreachable', 'iu') },
  run: ({ inclUnrooted }, { clr }) => ({ generations: measure(clr, inclUnrooted) }),

  *text({ generations }, { inclUnrooted }) {
    yield* tableText(generations, 'allocatedSize');
    yield* ['', heading('Free space:'), ...tableText(generations, 'freeSize', true)];
    if (inclUnrooted) yield* ['', heading('Unrooted objects:'), ...tableText(generations, 'unrootedSize', true)];
    yield* ['', heading('Committed space:'), ...tableText(generations, 'committedSize')];
  },

  rows: ({ generations }) => generations,
});

function measure(clr: ManagedProcess, withUnrooted: boolean): GenerationRow[] {
  const rows = clr.heap.layout().heaps.flatMap(({ index }) =>
    GENERATIONS.map((generation): GenerationRow => ({
      heap: index,
      generation,
      allocatedSize: 0,
      freeSize: 0,
      unrootedSize: withUnrooted ? 0 : undefined,
      committedSize: 0,
    })),
  );
  const rowOf = (heap: number, generation: Generation): GenerationRow =>
    rows[heap * GENERATIONS.length + GENERATIONS.indexOf(generation)];
  for (const segment of clr.heap.segments())
    rowOf(segment.heap, segment.generation).committedSize += segment.committedEnd - committedStart(segment);
  for (const { segment, generation, start, end } of clr.heap.spans())
    rowOf(segment.heap, generation).allocatedSize += end - start;

  const free = clr.types.get(clr.types.wellKnown().free).index;
  const dead = withUnrooted ? liveObjectsOf(clr).complement() : undefined;
  for (const batch of walkHeap(clr)) {
    const totals = rowOf(batch.span.segment.heap, batch.span.generation);
    totals.freeSize += sizeOf(batch, (type) => type === free);
    dead?.retain(batch);
    if (totals.unrootedSize !== undefined) totals.unrootedSize += sizeOf(batch, (type) => type !== free);
  }
  return rows;
}

function sizeOf({ count, sizes, types }: ObjectBatch, isCounted: (type: number) => boolean): number {
  let size = 0;
  for (let index = 0; index < count; index++) if (isCounted(types[index])) size += sizes[index];
  return size;
}

function* tableText(rows: readonly GenerationRow[], shown: Measure, withShares = false): Text {
  const sum = (part: readonly GenerationRow[], of: Measure, ...generations: Generation[]): number =>
    part.reduce((total, line) => total + (generations.includes(line.generation) ? (line[of] ?? 0) : 0), 0);
  const cells = (part: readonly GenerationRow[]): number[] =>
    GENERATIONS.map((generation) => sum(part, shown, generation));
  yield row(WIDTHS, 'Heap', 'Gen0', 'Gen1', 'Gen2', 'LOH', 'POH', 'FRZ');
  for (const heap of new Set(rows.map((line) => line.heap))) {
    const part = rows.filter((line) => line.heap === heap);
    const share = (name: string, ...generations: Generation[]): string =>
      `${name}:${Math.floor((100 * sum(part, shown, ...generations)) / (sum(part, 'allocatedSize', ...generations) || 1))}%`;
    const shares = withShares ? [share('SOH', 'gen0', 'gen1', 'gen2'), share('LOH', 'loh'), share('POH', 'poh')] : [];
    yield row(WIDTHS, `Heap${heap}`, ...cells(part), ...shares);
  }
  yield row(WIDTHS, 'Total', ...cells(rows));
}
