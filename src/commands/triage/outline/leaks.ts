import type { Accumulation, LeakSuspectFinding, PathStep } from '../../../analysis/leaks/leak-finding.js';
import { byteSize } from '../../../common/byte-size.js';
import { grouped } from '../../framework/text.js';
import { codeFact, type Description, fact, listSection, tableSection } from './parts.js';

const ACCUMULATIONS: Readonly<Record<Accumulation['kind'], { readonly counts?: string; readonly meaning: string }>> = {
  event: {
    counts: 'Handlers',
    meaning: 'An event keeps its subscribers alive. If they should be gone, a -= is missing.',
  },
  cache: { counts: 'Entries', meaning: 'A cache holds much of the heap. If it grows without a limit, it is a leak.' },
  collection: { counts: 'Items', meaning: 'A collection holds much of the heap. If it only grows, it is a leak.' },
  chain: { counts: 'Links', meaning: 'A chain of objects holds much of the heap. If it only grows, it is a leak.' },
  object: { meaning: 'One object holds much of the heap. If the program is done with it, it is a leak.' },
};

export function leakSuspect(finding: LeakSuspectFinding): Description {
  const { retainedSize, liveSize, share, accumulation, types, root, path } = finding;
  const { counts, meaning } = ACCUMULATIONS[accumulation.kind];
  return {
    meaning,
    facts: [
      ...codeFact('Piles up in', accumulation.member ?? accumulation.type),
      ...(counts ? fact(counts, grouped(accumulation.count)) : []),
      ...fact('Retains', `${byteSize(retainedSize)}, ${Math.round(share * 100)}% of the ${byteSize(liveSize)} alive`),
      ...fact('Shared', finding.isShared ? 'something else holds the same objects, and must let go too' : null),
      ...codeFact('Root', root?.description),
    ],
    sections: [
      ...listSection('The path from the root', path.map(stepText)),
      ...tableSection(
        'What it retains',
        ['Size', 'Count', 'Type'],
        types.map(({ type, count, totalSize }) => [byteSize(totalSize), grouped(count), type]),
      ),
    ],
  };
}

function stepText({ address, type, via, count }: PathStep): string {
  return `${via ? `${via} -> ` : ''}${type} ${address}${count > 1 ? ` (${grouped(count)} in a row)` : ''}`;
}
