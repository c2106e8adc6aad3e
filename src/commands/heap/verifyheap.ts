import { defineCommand } from '../framework/command.js';
import { flag } from '../framework/parameters.js';
import { grouped } from '../framework/text.js';
import { HEAP_PART, heapPart } from '../shared/heap-part.js';
import { errorsText, verify } from './corruptions.js';

export default defineCommand({
  summary: 'Check every object and reference of the heap for corruption',
  details: ['Corruption is a finding, not a failure: the status stays 0. Scripts can read "errors" in the JSON.'],
  needs: 'runtime',
  parameters: { ignoreGCState: flag("Accepted for dotnet-dump's scripts"), ...HEAP_PART },
  run: (input, { clr }) => verify(clr, heapPart(clr, input)),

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
