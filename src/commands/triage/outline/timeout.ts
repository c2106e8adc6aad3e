import type { TimeoutFinding } from '../../../analysis/timeout.js';
import { grouped } from '../../framework/text.js';
import { codeFact, type Description, frameText, listSection, stackSection, threadSections } from './parts.js';

const MOST_CHAINS = 4;

export function timeout({ threads, awaits, tests }: TimeoutFinding): Description {
  const title = (count: number): string =>
    count === 1 ? 'Awaiting, on no thread' : `Awaiting, on no thread (${grouped(count)} times)`;
  return {
    meaning:
      tests.length > 0 && threads.length + awaits.length === 0
        ? 'No thread or task of your code is left. Most likely a test awaits a task that nothing can complete any more.'
        : 'The process did not end in time. This is where it stood; it may be stuck there, or only slow.',
    facts: codeFact(tests.length === 1 ? 'Running test' : 'Running tests', tests.join(', ')),
    sections: [
      ...threadSections(threads),
      ...awaits.slice(0, MOST_CHAINS).flatMap(({ frames, count }) => stackSection(title(count), frames)),
      ...listSection(
        'Further awaits',
        awaits.slice(MOST_CHAINS).map(({ frames }) => frameText(frames[0])),
      ),
    ],
  };
}
