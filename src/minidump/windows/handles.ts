import { readWord } from '../../common/bytes.js';
import { records } from '../dump-file.js';
import type { DumpHandle } from '../dump.js';
import type { Streams } from './streams.js';

/** MINIDUMP_HANDLE_DATA_STREAM, MINIDUMP_HANDLE_DESCRIPTOR_2 and MINIDUMP_HANDLE_OBJECT_INFORMATION, from minidumpapiset.h. */
const LIST = { size: 16, headerSize: 0, entrySize: 4, count: 8 };
const ENTRY = { leastSize: 32, handle: 0, type: 8, name: 12, access: 20, firstDetail: 32, sizeWithDetails: 40 };
const DETAIL = { next: 0, kind: 4, size: 8, data: 12 };
/** MINIDUMP_HANDLE_OBJECT_INFORMATION_TYPE. Each holds what the kernel answers to one query about the object. */
const DetailKind = { thread: 1, mutexOwner: 3, event: 6, semaphore: 8 };
const MOST_DETAILS = 8;
const LONGEST_DETAIL = 64;

/** Undefined unless the dump was written with MiniDumpWithHandleData. */
export function readHandles(streams: Streams, pointerSize: 4 | 8): DumpHandle[] | undefined {
  const list = streams.stream('handles', LIST.size);
  const entrySize = list?.readUInt32LE(LIST.entrySize) ?? 0;
  if (!list || entrySize < ENTRY.leastSize) return undefined;
  const entries = records(list.subarray(list.readUInt32LE(LIST.headerSize)), entrySize, list.readUInt32LE(LIST.count));
  return entries.map((entry) => {
    const details =
      entrySize < ENTRY.sizeWithDetails
        ? new Map<number, Buffer>()
        : readDetails(streams, entry.readUInt32LE(ENTRY.firstDetail));
    const numberIn = (kind: number, offset: number): number | undefined => {
      const data = details.get(kind);
      return data && data.length >= offset + 4 ? data.readInt32LE(offset) : undefined;
    };
    const eventState = numberIn(DetailKind.event, 4);
    return {
      handle: readWord(entry, ENTRY.handle, pointerSize),
      type: streams.string(entry.readUInt32LE(ENTRY.type)),
      name: streams.string(entry.readUInt32LE(ENTRY.name)) || undefined,
      access: entry.readUInt32LE(ENTRY.access),
      // Both hold a CLIENT_ID, which is the id of a process and then that of a thread. A thread's follows two words.
      processId: (numberIn(DetailKind.mutexOwner, 0) ?? numberIn(DetailKind.thread, 2 * pointerSize)) || undefined,
      osId: (numberIn(DetailKind.mutexOwner, pointerSize) ?? numberIn(DetailKind.thread, 3 * pointerSize)) || undefined,
      isSignaled: eventState === undefined ? undefined : eventState !== 0,
      count: numberIn(DetailKind.semaphore, 0),
      maximumCount: numberIn(DetailKind.semaphore, 4),
    };
  });
}

function readDetails({ file }: Streams, first: number): Map<number, Buffer> {
  const details = new Map<number, Buffer>();
  for (let offset = first, count = 0; offset !== 0 && count < MOST_DETAILS; count++) {
    const header = file.available(offset, DETAIL.data);
    if (header.length < DETAIL.data) break;
    const size = Math.min(header.readUInt32LE(DETAIL.size), LONGEST_DETAIL);
    details.set(header.readUInt32LE(DETAIL.kind), file.available(offset + DETAIL.data, size));
    offset = header.readUInt32LE(DETAIL.next);
  }
  return details;
}
