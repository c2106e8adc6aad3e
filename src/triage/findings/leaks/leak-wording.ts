import { grouped } from '../../../common/counts.js';
import type { Accumulation, StructureEvidence } from './leak-evidence.js';
import type { Suspect } from './suspects.js';

export interface Wording {
  /** The name of the things that are counted. */
  readonly counts?: string;
  /** The property by which a structure's items are grouped. */
  readonly by?: string;
  readonly meaning: string;
}

const ACCUMULATIONS: Readonly<Record<Accumulation['kind'], Wording>> = {
  event: {
    counts: 'Handlers',
    meaning: 'An event keeps its subscribers alive. If they should be gone, a -= is missing.',
  },
  cache: { counts: 'Entries', meaning: 'A cache holds much of the heap. If it grows without a limit, it is a leak.' },
  collection: { counts: 'Items', meaning: 'A collection holds much of the heap. If it only grows, it is a leak.' },
  chain: { counts: 'Links', meaning: 'A chain of objects holds much of the heap. If it only grows, it is a leak.' },
  object: { meaning: 'One object holds much of the heap. If the program is done with it, it is a leak.' },
};

const STRUCTURES: Readonly<Record<StructureEvidence['kind'], Wording>> = {
  'memory-cache': {
    counts: 'Entries',
    by: 'Type',
    meaning: 'A MemoryCache keeps each entry until it expires. Give the entries an expiry, or the cache a SizeLimit.',
  },
  'root-disposables': {
    counts: 'Disposables',
    by: 'Type',
    meaning:
      'The root container keeps each disposable transient that it makes until the process ends. Resolve them from a scope.',
  },
  'scope-disposables': {
    counts: 'Disposables',
    by: 'Type',
    meaning: 'A scope keeps each disposable service that it makes until it is disposed. Use a scope for each job.',
  },
  registrations: {
    counts: 'Registrations',
    by: 'Callback',
    meaning: 'A token keeps each registration and each linked token source until that is disposed. Dispose them.',
  },
  'tracked-entities': {
    counts: 'Entities',
    by: 'Type',
    meaning: 'A DbContext keeps each entity that it has read. Use a context for each job, or query with AsNoTracking.',
  },
  timers: {
    counts: 'Timers',
    by: 'Callback',
    meaning: "The runtime keeps each timer that will fire, and with it the callback's object. Dispose the timers.",
  },
};

export function wordingOf({ accumulation, structure }: Pick<Suspect, 'accumulation' | 'structure'>): Wording {
  return structure ? STRUCTURES[structure.kind] : ACCUMULATIONS[accumulation.kind];
}

/** `amount` is the size with its share of the heap. */
export function suspectTitle(suspect: Suspect, amount: string): string {
  const { accumulation, structure, holders, lacksSizeLimit } = suspect;
  const { kind, member, type } = accumulation;
  const count = grouped(accumulation.count);
  if (!structure) {
    const { counts } = ACCUMULATIONS[kind];
    const spread = holders ? ` of ${grouped(holders.count)} objects` : '';
    return `The ${kind} ${member ?? type}${spread} holds ${amount}${counts ? ` in ${count} ${counts.toLowerCase()}` : ''}`;
  }
  const [top] = structure.items;
  const most = `${top.count === accumulation.count ? 'all' : grouped(top.count)} of them`;
  const place = member === null ? '' : ` in ${member}`;
  switch (structure.kind) {
    case 'memory-cache':
      return `The MemoryCache${place}${lacksSizeLimit ? ' has no size limit, and' : ''} holds ${amount} in ${count} entries, ${most} ${top.name}`;
    case 'root-disposables':
      return `The root container keeps ${amount} in ${count} disposable transients, ${most} ${top.name}`;
    case 'scope-disposables':
      return `The service scope${place} keeps ${amount} in ${count} disposable services, ${most} ${top.name}`;
    case 'registrations':
      return `The token of ${member ?? 'a CancellationTokenSource'} holds ${amount} in ${count} cancellation registrations, ${most} for ${top.name}`;
    case 'tracked-entities':
      return `The DbContext ${type}${place} holds ${amount} in ${count} tracked entities, ${most} ${top.name}`;
    case 'timers':
      return `${count} timers hold ${amount}, and ${most} call ${top.name}`;
  }
}
