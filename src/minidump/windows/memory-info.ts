import { readWord } from '../../common/bytes.js';
import { records } from '../dump-file.js';
import type { AddressRegion } from '../dump.js';
import type { Streams } from './streams.js';
import type { DumpedSystem } from './system.js';

/** MINIDUMP_MEMORY_INFO_LIST and MINIDUMP_MEMORY_INFO, from minidumpapiset.h. The values are those of VirtualQuery. */
const LIST = { size: 16, headerSize: 0, entrySize: 4, count: 8 };
const INFO = { size: 48, start: 0, allocationBase: 8, length: 24, state: 32, protection: 36, type: 40 };
const State = { committed: 0x1000, reserved: 0x2000 };
const EXECUTABLE_PROTECTIONS = 0xf0;
const TYPES: Partial<Record<number, AddressRegion['type']>> = {
  0x2_0000: 'private',
  0x4_0000: 'mapped',
  0x100_0000: 'image',
};

/** Undefined unless the dump was written with MiniDumpWithFullMemoryInfo. */
export function readMemoryInfo(streams: Streams, system: DumpedSystem): AddressRegion[] | undefined {
  const list = streams.stream('memoryInfo', LIST.size);
  const entrySize = list?.readUInt32LE(LIST.entrySize) ?? 0;
  if (!list || entrySize < INFO.size) return undefined;
  const entries = records(list.subarray(list.readUInt32LE(LIST.headerSize)), entrySize, readWord(list, LIST.count, 8));
  return entries.flatMap((entry): AddressRegion[] => {
    const state = entry.readUInt32LE(INFO.state);
    if (state !== State.committed && state !== State.reserved) return [];
    const start = system.address(entry, INFO.start);
    const isCommitted = state === State.committed;
    return [
      {
        start,
        end: start + readWord(entry, INFO.length, 8),
        isExecutable: isCommitted && (entry.readUInt32LE(INFO.protection) & EXECUTABLE_PROTECTIONS) !== 0,
        isCommitted,
        type: TYPES[entry.readUInt32LE(INFO.type)],
        allocationBase: system.address(entry, INFO.allocationBase),
      },
    ];
  });
}
