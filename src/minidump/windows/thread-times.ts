import { records } from '../dump-file.js';
import type { DumpThread } from '../dump.js';
import type { Streams } from './streams.js';

/** MINIDUMP_THREAD_INFO_LIST and MINIDUMP_THREAD_INFO, from minidumpapiset.h. Times count in units of 100 ns. */
const LIST = { size: 12, headerSize: 0, entrySize: 4, count: 8 };
const INFO = { size: 48, id: 0, createTime: 16, kernelTime: 32, userTime: 40 };
const UNITS_PER_MS = 10_000n;
const MS_FROM_1601_TO_1970 = 11_644_473_600_000;

/** By OS id. Empty unless the dump was written with MiniDumpWithThreadInfo. */
export function readThreadTimes(streams: Streams): Map<number, DumpThread['times']> {
  const list = streams.stream('threadInfo', LIST.size);
  const entrySize = list?.readUInt32LE(LIST.entrySize) ?? 0;
  if (!list || entrySize < INFO.size) return new Map();
  const entries = records(list.subarray(list.readUInt32LE(LIST.headerSize)), entrySize, list.readUInt32LE(LIST.count));
  return new Map(
    entries.map((entry) => {
      const ms = (offset: number): number => Number(entry.readBigUInt64LE(offset) / UNITS_PER_MS);
      const createdMs = ms(INFO.createTime) - MS_FROM_1601_TO_1970;
      const cpuMs = ms(INFO.kernelTime) + ms(INFO.userTime);
      // The time of the dump is rounded down to a second.
      const times = { cpuMs, kernelMs: ms(INFO.kernelTime), ageMs: Math.max(cpuMs, streams.time * 1000 - createdMs) };
      return [entry.readUInt32LE(INFO.id), createdMs > 0 ? times : undefined];
    }),
  );
}
