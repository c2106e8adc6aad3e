import { defineCommand } from '../framework/command.js';
import { flag } from '../framework/parameters.js';
import { HEAP_PART, heapPart } from '../shared/heap-part.js';
import { gcMemory, gcMemoryText } from './gc-memory.js';

export default defineCommand({
  summary: "Show the runtime's memory: the GC's heaps and segments",
  needs: 'runtime',
  parameters: { gc: flag("The GC's memory"), ...HEAP_PART },
  run: (input, { clr }) => ({ gc: gcMemory(clr, heapPart(clr, input)) }),
  text: ({ gc }) => gcMemoryText(gc),
  rows: ({ gc }) => gc.heaps.flatMap(({ segments }) => segments),
});
