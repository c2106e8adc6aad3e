import type { TimeoutFinding } from '../../../analysis/timeout.js';
import { grouped } from '../../framework/text.js';
import { type Description, frameText, listSection, stackSection, threadSections } from './parts.js';

const MOST_CHAINS = 4;

export function timeout({ threads, awaits }: TimeoutFinding): Description {
  const title = (count: number): string =>
    count === 1 ? 'Awaiting, on no thread' : `Awaiting, on no thread (${grouped(count)} times)`;
  return {
    meaning: 'The process did not end in time. This is where it stood; it may be stuck there, or only slow.',
    facts: [],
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
