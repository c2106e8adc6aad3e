// The runtime never lets code be writable and executable at one address (W^X). It keeps its heaps in shared memory, and
// writes code through a second view of the same pages. Such a view takes addresses, but no memory of its own.
import { totalLength } from '../../common/extents.js';
import { groupBy } from '../../common/group-by.js';
import { type Address, alignUp } from '../../common/hex.js';
import { SMALLEST_PAGE } from '../../common/sizes.js';
import type { Dump } from '../../minidump/dump.js';
import { forEachPage, isZero } from './pages.js';
import { type RangeLayers, type TaggedRange } from './ranges.js';

const RUNTIME_MEMORY = 'doublemapper';
/** A view covers one method or one page of stubs, but a core merges it with the mappings beside it. */
const LARGEST_VIEW = 2 ** 20;
const KEY_STRIDE = 251;
/** The runtime keeps only a few views open, so many pages that look alike are data. */
const MOST_ALIKE = 8;

export function secondViewRanges(dump: Dump, layers: RangeLayers): Iterable<TaggedRange> {
  const isListed = dump.sharedMappings?.some(({ path }) => path.includes(RUNTIME_MEMORY));
  return isListed ? listedViews(dump, layers) : viewsByContent(dump, layers);
}

/** The shared memory that is left once the heaps and the views are tagged. */
export function sharedMemoryRanges({ sharedMappings = [] }: Dump): TaggedRange[] {
  return sharedMappings.map(({ start, end, path }) =>
    path.includes(RUNTIME_MEMORY)
      ? { start, end, kind: 'loader-heaps', detail: 'other memory of the runtime' }
      : { start, end, kind: 'mapped-files', detail: path },
  );
}

function viewAt(start: Address, end: Address, original: Address, layers: RangeLayers): TaggedRange[] {
  const range = layers.at(original);
  return range ? [{ start, end, kind: range.kind, detail: range.detail, viewOf: original }] : [];
}

/** The kernel and gcore give each mapping's offset in the shared memory. */
function* listedViews({ sharedMappings = [] }: Dump, layers: RangeLayers): Generator<TaggedRange> {
  const ofRuntime = sharedMappings.filter(({ path }) => path.includes(RUNTIME_MEMORY));
  const isTagged = groupBy(ofRuntime, ({ start }) => layers.at(start) !== undefined);
  for (const { start, end, fileOffset } of isTagged.get(false) ?? []) {
    const first = isTagged
      .get(true)
      ?.find((other) => fileOffset >= other.fileOffset && fileOffset < other.fileOffset + totalLength([other]));
    if (first) yield* viewAt(start, end, first.start + fileOffset - first.fileOffset, layers);
  }
}

/** createdump and Windows do not name the shared memory. There, a view is a page that equals a page of code. */
function viewsByContent(dump: Dump, layers: RangeLayers): TaggedRange[] {
  const { regions = [] } = dump;
  const candidates = new Map<number, Address[]>();
  const untagged = layers.untaggedIn(regions.filter(({ type }) => type !== 'private'));
  for (const { start, end } of untagged.filter((part) => totalLength([part]) <= LARGEST_VIEW)) {
    forEachPage(dump, { start: alignUp(start, SMALLEST_PAGE), end }, (address, page) => {
      if (page.length < SMALLEST_PAGE || isZero(page)) return;
      const key = keyOf(page);
      const alike = candidates.get(key) ?? [];
      if (alike.length < MOST_ALIKE) candidates.set(key, [...alike, address]);
    });
  }

  const views: TaggedRange[] = [];
  const candidate = Buffer.allocUnsafe(SMALLEST_PAGE);
  const code = regions.filter(({ start, isExecutable }) => isExecutable && layers.at(start)?.kind !== 'images');
  for (const region of candidates.size > 0 ? code : []) {
    forEachPage(dump, region, (original, page) => {
      const key = keyOf(page);
      const addresses = candidates.get(key);
      const others = addresses?.filter((address) => {
        const isView = dump.memory.read(address, candidate) === SMALLEST_PAGE && candidate.equals(page);
        if (isView) views.push(...viewAt(address, address + SMALLEST_PAGE, original, layers));
        return !isView;
      });
      if (others) candidates.set(key, others);
    });
  }
  return views;
}

function keyOf(page: Buffer): number {
  let key = 0;
  for (let offset = 0; offset < page.length; offset += KEY_STRIDE) key = (Math.imul(key, 31) + page[offset]) | 0;
  return key;
}
