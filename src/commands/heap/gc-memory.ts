import { hex } from '../../common/hex.js';
import type { GcHeap, Generation } from '../../dac/access/gc.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { type HeapPart, segmentIsIn } from '../../heap/walk/heap-filter.js';
import { warnOfCollection } from '../../heap/walk/heap-walk.js';
import { asHex, type Hex, hexOrNull } from '../framework/result.js';
import { fullAddress, heading, pointerDigits, row, shortAddress, type Text, widest } from '../framework/text.js';
import { type SegmentRow, segmentRow } from '../shared/segments.js';

interface Sizes {
  readonly allocatedSize: number;
  readonly committedSize: number;
}

interface HeapMemory extends Sizes {
  readonly index: number;
  readonly address: Hex | null;
  /** Where gen0, gen1 and gen2 start, under the older GC with segments. */
  readonly generationStarts?: readonly Hex[];
  readonly segments: readonly SegmentRow[];
}

/** The memory of the GC, as `eeheap -gc` shows it. */
export interface GcMemory extends Sizes {
  readonly server: boolean;
  readonly regions: boolean;
  readonly dynamicAdaptationMode: number | null;
  readonly heapCount: number;
  readonly isFiltered: boolean;
  readonly heaps: readonly HeapMemory[];
}

export function gcMemory(clr: ManagedProcess, part: HeapPart): GcMemory {
  warnOfCollection(clr);
  const { server, regions, dynamicAdaptationMode = null, heaps: all } = clr.heap.layout();
  const heaps = all.map((heap) => heapMemory(heap, part)).filter(({ segments }) => segments.length > 0);
  const isFiltered = Object.values(part).some((condition) => condition !== undefined);
  return { server, regions, dynamicAdaptationMode, heapCount: all.length, isFiltered, heaps, ...sum(heaps) };
}

function heapMemory({ index, address, segments: all }: GcHeap, part: HeapPart): HeapMemory {
  const segments = all
    .filter((segment) => segmentIsIn(part, segment))
    .sort((a, b) => a.start - b.start)
    .map(segmentRow);
  const young = all.find(({ ephemeral }) => ephemeral)?.ephemeral;
  const oldest = all.find(({ generation }) => generation === 'gen2');
  const generationStarts = young && oldest && [young.gen0Start, young.gen1Start, oldest.start].map(asHex);
  return { index, address: hexOrNull(address), generationStarts, segments, ...sum(segments) };
}

function sum(parts: readonly Sizes[]): Sizes {
  return {
    allocatedSize: parts.reduce((total, part) => total + part.allocatedSize, 0),
    committedSize: parts.reduce((total, part) => total + part.committedSize, 0),
  };
}

export function memorySize(size: number): string {
  return size === 0 ? '' : `0x${hex(size)} (${size})`;
}

export function* gcMemoryText(memory: GcMemory): Text {
  const { heaps, isFiltered } = memory;
  const sizeWidth = widest(
    heaps.flatMap(({ segments }) => segments.map(({ committedSize }) => memorySize(committedSize))),
  );
  yield* [
    '',
    `DATAS = ${memory.dynamicAdaptationMode ?? ''}`,
    '='.repeat(40),
    `Number of GC Heaps: ${memory.heapCount}`,
    '-'.repeat(40),
  ];
  for (const heap of heaps) {
    if (memory.server) yield heading(`Heap ${heap.index} (${fullAddress(heap.address)})`);
    yield* heapText(heap, memory.regions, [...Array<number>(4).fill(pointerDigits()), -sizeWidth]);
    if (isFiltered) {
      yield `Partial Allocated Size:              Size: ${memorySize(heap.allocatedSize)} bytes.`;
      yield `Partial Committed Size:              Size: ${memorySize(heap.committedSize)} bytes.`;
    }
    yield '-'.repeat(30);
  }
  const prefix = isFiltered ? 'Partial ' : '';
  yield `${prefix}GC Allocated Heap Size:    Size: ${memorySize(memory.allocatedSize)} bytes.`;
  yield `${prefix}GC Committed Heap Size:    Size: ${memorySize(memory.committedSize)} bytes.`;
}

function* heapText({ generationStarts = [], segments }: HeapMemory, regions: boolean, widths: readonly number[]): Text {
  const head = row(widths, 'segment', 'begin', 'allocated', 'committed', 'allocated size', 'committed size');
  const linesOf = (wanted: Generation): string[] =>
    segments
      .filter(({ generation }) => generation === wanted)
      .map(({ segment, start, end, committedEnd, allocatedSize, committedSize }) =>
        row(
          widths,
          ...[segment, start, end, committedEnd].map(shortAddress),
          memorySize(allocatedSize),
          memorySize(committedSize),
        ),
      );

  yield* generationStarts.map((start, generation) => `generation ${generation} starts at ${hex(start.value)}`);
  yield* [heading('Small object heap'), head];
  for (const [number, generation] of (['gen0', 'gen1', 'gen2'] as const).entries()) {
    const lines = linesOf(generation);
    if (regions && lines.length > 0) yield `generation ${number}:`;
    yield* lines;
  }
  for (const [generation, title] of [
    ['foh', 'NonGC heap'],
    ['loh', 'Large object heap'],
    ['poh', 'Pinned object heap'],
  ] as const) {
    const lines = linesOf(generation);
    if (lines.length > 0 || generation === 'loh') yield* [heading(title), head, ...lines];
  }
}
