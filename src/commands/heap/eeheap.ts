import { requireFeature, whyLacks } from '../../heap/features.js';
import { defineCommand } from '../framework/command.js';
import { flag } from '../framework/parameters.js';
import { HEAP_PART, heapPart } from '../shared/heap-part.js';
import { gcMemory, gcMemoryText, memorySize } from './gc-memory.js';
import { loaderMemory, loaderMemoryText, loaderRows } from './loader-memory.js';

export default defineCommand({
  summary: "Show the runtime's memory: the loader's heaps, compiled code, and the GC's segments",
  details: [
    'Without -gc or -loader it shows both, and their total. As JSON lines or CSV it lists the segments, or with -loader',
    'alone the blocks. A block reads start(reserved:committed), in hex.',
  ],
  needs: 'runtime',
  parameters: { gc: flag("The GC's memory"), loader: flag('The memory of types, stubs and code'), ...HEAP_PART },

  run(input, { clr }) {
    const part = heapPart(clr, input);
    if (input.loader) requireFeature(clr, 'loader');
    const loader = input.loader || (!input.gc && !whyLacks(clr, 'loader')) ? loaderMemory(clr, part) : undefined;
    const gc = input.gc || !input.loader ? gcMemory(clr, part) : undefined;
    return { loader, gc, committedSize: loader && gc && loader.committedSize + gc.committedSize };
  },

  *text({ loader, gc, committedSize }) {
    if (loader) yield* loaderMemoryText(loader);
    if (gc) yield* gcMemoryText(gc);
    if (committedSize === undefined) return;
    yield* ['', `${gc?.isFiltered ? 'Partial' : 'Total'} bytes consumed by CLR: ${memorySize(committedSize) || 0}`];
  },

  rows: ({ loader, gc }) => gc?.heaps.flatMap(({ segments }) => segments) ?? (loader ? loaderRows(loader) : []),
});
