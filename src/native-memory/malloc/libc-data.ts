import { type Extent, indexAtOrAfter } from '../../common/extents.js';
import { alignUp } from '../../common/hex.js';
import { WORD_64 } from '../../common/sizes.js';
import type { Dump } from '../../minidump/dump.js';
import { Memory } from '../../minidump/memory.js';
import { glibcModules } from './allocator.js';
import { type ArenaState, findMainState } from './arenas.js';
import { findParameters, type MallocParameters } from './parameters.js';
import type { WordReader } from './source.js';

/** Initialised data comes last in an image, and malloc's lies within this distance of the end. */
const LARGEST_DATA = 4 << 20;

export interface LibcData {
  readonly mainState?: ArenaState;
  readonly parameters?: MallocParameters;
}

/** malloc's own variables. Full dumps and the cores of the kernel and gcore hold them, and a default heap dump does not. */
export function readLibcData(dump: Dump, reader: WordReader): LibcData {
  const libraries = glibcModules(dump);
  // A program that is linked statically has malloc in its own image.
  for (const { mappings } of libraries.length > 0 ? libraries : dump.modules.slice(0, 1)) {
    for (const data of mappings.slice(-2).flatMap((mapping) => heldEndOf(dump, mapping))) {
      const mainState = findMainState(reader, data, dump.threads.length);
      if (!mainState) continue;
      return { mainState, parameters: findParameters(reader, new Memory(dump.memory, dump.pointerSize), data) };
    }
  }
  return {};
}

/** The end of a mapping, from the first address there that the dump holds. */
function heldEndOf({ ranges }: Dump, { start, end }: Extent): Extent[] {
  const from = Math.max(start, end - LARGEST_DATA);
  const held = Math.max(from, ranges.at(indexAtOrAfter(ranges, from))?.start ?? end);
  return held < end ? [{ start: alignUp(held, WORD_64), end }] : [];
}
