import { type Extent, indexAtOrAfter, lengthOf } from '../../common/extents.js';
import { alignUp } from '../../common/hex.js';
import { LARGEST_PAGE, WORD_64 } from '../../common/sizes.js';
import type { Dump } from '../../minidump/dump.js';
import { glibcModules } from './allocator.js';
import { type ArenaState, findMainState } from './arenas.js';
import { findParameters, type MallocParameters } from './parameters.js';
import { type WordReader } from './source.js';

/** Initialised data comes last in an image, and malloc's lies within this distance of the end. */
const LARGEST_DATA = 4 << 20;

export interface LibcData {
  readonly mainState?: ArenaState;
  readonly parameters?: MallocParameters;
}

/** malloc's own variables. Full dumps and the cores of the kernel and gcore hold them, and a default heap dump does not. */
export function readLibcData(dump: Dump, reader: WordReader): LibcData {
  for (const data of placesOfData(dump)) {
    const mainState = findMainState(reader, data, dump.threads.length);
    if (!mainState) continue;
    // The versions without fast bins do not keep an exact count of mapped bytes.
    return { mainState, parameters: mainState.hasFastBins ? findParameters(reader, data) : undefined };
  }
  return {};
}

function placesOfData(dump: Dump): readonly Extent[] {
  // A core need not list its files.
  if (dump.modules.length === 0) return dump.ranges.filter((range) => lengthOf(range) <= LARGEST_PAGE);
  const libraries = glibcModules(dump);
  // A program that is linked statically has malloc in its own image.
  return (libraries.length > 0 ? libraries : dump.modules.slice(0, 1))
    .flatMap(({ mappings }) => mappings.slice(-2))
    .flatMap((mapping) => heldEndOf(dump, mapping));
}

/** The end of a mapping, from the first address there that the dump holds. */
function heldEndOf({ ranges }: Dump, { start, end }: Extent): Extent[] {
  const from = Math.max(start, end - LARGEST_DATA);
  const held = Math.max(from, ranges.at(indexAtOrAfter(ranges, from))?.start ?? end);
  return held < end ? [{ start: alignUp(held, WORD_64), end }] : [];
}
