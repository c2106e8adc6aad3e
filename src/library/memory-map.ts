import { measuredRanges, placeOf } from '../native-memory/map/lookup.js';
import { checkedMemoryMap, type MappedProcess } from '../native-memory/map/memory-map.js';
import { MEMORY_KINDS } from '../native-memory/map/ranges.js';
import { memoryKindsOf } from '../native-memory/map/usage.js';
import type { MemoryMap } from './api/memory.js';
import { addressFrom, check, oneOf } from './arguments.js';
import type { Gate } from './gate.js';

export function publicMemoryMap(subject: MappedProcess, gate: Gate): MemoryMap {
  checkedMemoryMap(subject);
  return gate.guarded<MemoryMap>({
    kinds: () => memoryKindsOf(subject).map((use) => ({ ...use })),
    ranges(kind) {
      if (kind !== undefined) check('kind', kind, oneOf(MEMORY_KINDS));
      return measuredRanges(subject, kind);
    },
    kindAt: (address) => placeOf(subject, addressFrom(address))?.kind,
  });
}
