// Which addresses of a loaded module are sure to hold what its file holds.
import { ifReadable } from '../../common/errors.js';
import { type Extent, overlap } from '../../common/extents.js';
import { type Address, alignDown, alignUp } from '../../common/hex.js';
import { SMALLEST_PAGE } from '../../common/sizes.js';
import type { DumpModule, FileMapping } from '../../minidump/dump.js';
import { SegmentType } from '../../minidump/elf-format.js';
import type { ElfImage } from '../elf/elf-image.js';
import type { PeImage } from '../pe/pe-image.js';
import { importCells } from '../pe/ready-to-run.js';

/** A segment or section at its loaded address. */
type Part = FileMapping & { readonly writable: boolean };

export function elfSpans(image: ElfImage, module: DumpModule): FileMapping[] {
  if (image.hasTextRelocations) return [];
  const parts = image.segments
    .filter(({ type }) => type === SegmentType.load)
    .map(({ address, fileOffset, fileSize, memorySize, writable }): Part => {
      const start = module.base + (address - image.linkedBase);
      return {
        start: alignDown(start, SMALLEST_PAGE),
        end: alignUp(start + (writable ? memorySize : fileSize), SMALLEST_PAGE),
        fileOffset: alignDown(fileOffset, SMALLEST_PAGE),
        writable,
      };
    });
  const spans = parts
    .filter(({ writable }) => !writable)
    .flatMap((part) =>
      // A minidump records no mappings, so there the segments stand for them.
      (module.mappings.length > 0 ? module.mappings : [part])
        .filter((mapping) => overlap(mapping, part) && agree(mapping, part) && !wasReprotected(mapping, part))
        .map((mapping) => clip(mapping, part.start, part.end)),
    );
  return withoutHoles(
    spans,
    parts.filter(({ writable }) => writable),
  );
}

/** One page mapped apart in the middle of a segment was made writable for a while, as the runtime's stack cookie is. */
function wasReprotected(mapping: FileMapping, segment: Part): boolean {
  return mapping.end - mapping.start === SMALLEST_PAGE && mapping.start > segment.start && mapping.end < segment.end;
}

/** For an image loaded by its sections. Relocations are still to be applied. */
export function peSpans(image: PeImage, { base, mappings }: DumpModule): FileMapping[] {
  // Outside Windows, ReadyToRun puts its unwind, GC and debug tables in the writable section, beside its import cells.
  const cells = ifReadable(() => importCells(image));
  const holes = (cells ?? []).map(({ start, end }) => ({ start: base + start, end: base + end }));
  const parts: Part[] = [
    { start: base, end: base + image.sizeOfHeaders, fileOffset: 0, writable: false },
    ...image.sections.map(({ rva, virtualSize, fileOffset, fileSize, writable }) => ({
      start: base + rva,
      end: base + rva + (writable ? virtualSize : Math.min(virtualSize, fileSize)),
      fileOffset,
      writable: writable && (!cells || virtualSize > fileSize),
    })),
  ];
  const isConstant = (mapping: FileMapping): boolean => {
    const held = parts.filter((part) => overlap(part, mapping));
    return held.length > 0 && held.every((part) => !part.writable && agree(part, mapping));
  };
  return withoutHoles(
    mappings.length === 0 ? parts.filter(({ writable }) => !writable) : mappings.filter(isConstant),
    holes,
  );
}

/** What is left of the spans outside the holes, sorted. */
export function withoutHoles(spans: readonly FileMapping[], holes: readonly Extent[]): FileMapping[] {
  const sortedHoles = holes.toSorted((a, b) => a.start - b.start);
  const left: FileMapping[] = [];
  for (const span of spans) {
    let start = span.start;
    for (const hole of sortedHoles.filter((it) => overlap(it, span))) {
      left.push(clip(span, start, hole.start));
      start = Math.max(start, hole.end);
    }
    if (start < span.end) left.push(clip(span, start, span.end));
  }
  return left.filter(({ start, end }) => start < end).sort((a, b) => a.start - b.start);
}

/** Whether both put the same file offset at the same address. */
function agree(a: FileMapping, b: FileMapping): boolean {
  return a.start - a.fileOffset === b.start - b.fileOffset;
}

function clip(span: FileMapping, from: Address, to: Address): FileMapping {
  const start = Math.max(span.start, from);
  return { start, end: Math.min(span.end, to), fileOffset: span.fileOffset + (start - span.start) };
}
