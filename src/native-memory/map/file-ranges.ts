import { groupBy } from '../../common/group-by.js';
import { alignUp } from '../../common/hex.js';
import { SMALLEST_PAGE } from '../../common/sizes.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { ElfImage } from '../../images/elf/elf-image.js';
import { isAssemblyPath, openImage } from '../../images/module-image.js';
import type { Dump } from '../../minidump/dump.js';
import { SegmentType } from '../../minidump/elf-format.js';
import type { RangeLayers, TaggedRange } from './ranges.js';

const LIBRARY = /\.so(\.[\d.]+)?$/;

/** Every mapping of a file that the dump lists. */
export function* fileRanges({ format, modules, memory }: Dump): Generator<TaggedRange> {
  for (const [detail, loads] of groupBy(modules, ({ path }) => path)) {
    const isImage =
      format === 'minidump' ||
      isAssemblyPath(detail) ||
      LIBRARY.test(detail) ||
      loads.some(({ base }) => openImage(memory, base, 'mapped'));
    for (const { base, size, mappings } of loads) {
      for (const { start, end } of mappings.length > 0 ? mappings : [{ start: base, end: base + size }])
        yield { start, end, kind: isImage ? 'images' : 'mapped-files', detail };
    }
  }
}

/** The variables of a library that start as zero lie past the end of its file, in memory that has no name. */
export function* librarySegmentRanges({ modules, memory }: Dump): Generator<TaggedRange> {
  for (const { path, base, mappings } of modules) {
    const image = mappings.length > 1 && openImage(memory, base, 'mapped');
    if (!(image instanceof ElfImage)) continue;
    for (const { address, memorySize } of image.segments.filter(({ type }) => type === SegmentType.load)) {
      const start = base + address - image.linkedBase;
      yield { start, end: alignUp(start + memorySize, SMALLEST_PAGE), kind: 'images', detail: path };
    }
  }
}

/** Adds the assemblies that were loaded from bytes, and those that a minidump does not list. */
export function assemblyRanges({ access }: ManagedProcess): TaggedRange[] {
  return access.modules.list().map(({ imageBase, imageSize, path }) => ({
    start: imageBase,
    end: alignUp(imageBase + imageSize, SMALLEST_PAGE),
    kind: 'images',
    detail: path || 'assembly that was loaded from bytes',
  }));
}

/** Executable memory that no heap and no file explains holds stubs, or the code of another compiler. */
export function executableRanges({ regions = [], memory }: Dump, layers: RangeLayers): TaggedRange[] {
  return regions
    .filter((region) => region.isExecutable && layers.untagged(region).length > 0)
    .map(({ start, end, type }) =>
      type === 'image' || openImage(memory, start, 'mapped')
        ? { start, end, kind: 'images', detail: '' }
        : { start, end, kind: 'compiled-code', detail: 'other executable memory' },
    );
}

/** The regions that are left. Windows tells which of them are images and mapped files. */
export function* typedRanges({ regions = [] }: Dump, layers: RangeLayers): Generator<TaggedRange> {
  for (const { start, end, type } of regions.filter((region) => layers.untagged(region).length > 0))
    yield {
      start,
      end,
      kind: type === 'image' ? 'images' : type === 'mapped' ? 'mapped-files' : 'unknown',
      detail: '',
    };
}
