import { defineCommand } from '../framework/command.js';
import { flag } from '../framework/parameters.js';
import { grouped } from '../framework/text.js';
import { HEAP_PART, heapPart } from '../shared/heap-part.js';
import { errorsText, verify } from './corruptions.js';

export default defineCommand({
  summary: 'Check every object and reference of the heap for corruption',
  details: ['The status is 4 if it finds corruption or cannot check the whole heap; "errors" in the JSON tells which.'],
  needs: 'runtime',
  parameters: { ignoreGCState: flag('Check even a heap in which a collection was moving objects'), ...HEAP_PART },
  run: (input, { clr }) => verify(clr, heapPart(clr, input), input.ignoreGCState),

  *text(result) {
    const { objectCount, errors, isComplete } = result;
    if (errors.length === 0 && !isComplete)
      return yield* [`${grouped(objectCount)} objects found, which could not be verified.`];
    yield* errorsText(result);
    yield `${grouped(objectCount)} objects verified, ${grouped(errors.length)} error${errors.length === 1 ? '' : 's'}.`;
    if (errors.length === 0) yield 'No heap corruption detected.';
  },

  rows: ({ errors }) => errors,
});
