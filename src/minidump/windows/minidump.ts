import { readWord } from '../../common/bytes.js';
import { disjoint } from '../../common/extents.js';
import { lazy } from '../../common/memo.js';
import { threadState } from '../context.js';
import { type DumpContents, type DumpFile, records } from '../dump-file.js';
import type { DumpException, DumpKind, DumpThread, MemoryRange } from '../dump.js';
import { readMemoryInfo } from './memory-info.js';
import { readHandles } from './handles.js';
import { readModules } from './modules.js';
import { Streams } from './streams.js';
import { DumpedSystem } from './system.js';
import { readThreadTimes } from './thread-times.js';

const THREAD = { size: 48, id: 0, teb: 16, stack: 24, context: 40 };
const THREAD_NAME = { size: 12, id: 0, name: 4 };
const MEMORY = { size: 16, start: 0, length: 8, fileOffset: 12 };
const MEMORY64_LIST = { size: 16, count: 0, fileOffset: 8 };
const MEMORY64 = { size: 16, start: 0, length: 8 };
const EXCEPTION = { size: 168, thread: 0, code: 8, flags: 12, address: 24, count: 32, parameters: 40, context: 160 };
const MISC_INFO = { size: 12, flags: 4, processId: 8 };
/** The first of these MINIDUMP_TYPE flags that is set tells the kind. */
const KIND_FLAGS: readonly (readonly [DumpKind, number])[] = [
  ['full', 0x2],
  ['heap', 0x200],
  ['triage', 0x10_0000],
];
const MISC_INFO_HAS_PROCESS_ID = 1;
/** What Breakpad on Linux writes in place of a signal when the process asked for the dump. */
const DUMP_REQUESTED = 0xffff_ffff;

/** Reads a minidump, as Windows, Breakpad and Crashpad write it. */
export function readMinidump(file: DumpFile): DumpContents {
  const streams = new Streams(file);
  const system = new DumpedSystem(streams);
  const threadRecords = streams.list('threads', THREAD.size, 'threads');
  const fullMemory = readMemory64List(streams, system);
  const memory = streams.list('memory', MEMORY.size, 'ranges').map((record) => memoryRange(record, system));
  // A full dump has the stacks in its list, and their own 32-bit file offsets may have wrapped.
  const stacks =
    fullMemory.length > 0 ? [] : threadRecords.map((record) => memoryRange(record.subarray(THREAD.stack), system));
  const regions = readMemoryInfo(streams, system);
  return {
    format: 'minidump',
    statedKind: KIND_FLAGS.find(([, flag]) => streams.flags & flag)?.[0] ?? 'mini',
    os: system.os,
    architecture: system.architecture,
    pointerSize: system.pointerSize,
    processId: readProcessId(streams),
    threads: readThreads(threadRecords, streams, system),
    modules: readModules(streams, system),
    exception: readException(streams, system),
    handles: lazy(() => readHandles(streams, system.pointerSize)),
    listedRanges: [...fullMemory, ...memory, ...stacks].filter((range) => range.fileOffset !== 0),
    regions: regions && disjoint(regions),
    segmentCount: fullMemory.length + memory.length,
  };
}

function memoryRange(record: Buffer, system: DumpedSystem): MemoryRange {
  const start = system.address(record, MEMORY.start);
  return { start, end: start + record.readUInt32LE(MEMORY.length), fileOffset: record.readUInt32LE(MEMORY.fileOffset) };
}

function readMemory64List(streams: Streams, system: DumpedSystem): MemoryRange[] {
  const list = streams.stream('memory64', MEMORY64_LIST.size);
  if (!list) return [];
  const count = readWord(list, MEMORY64_LIST.count, 8);
  streams.file.checkCount('ranges', count);
  let nextOffset = readWord(list, MEMORY64_LIST.fileOffset, 8);
  return records(list.subarray(MEMORY64_LIST.size), MEMORY64.size, count).map((record) => {
    const start = system.address(record, MEMORY64.start);
    const length = readWord(record, MEMORY64.length, 8);
    const fileOffset = nextOffset;
    nextOffset += length;
    return { start, end: start + length, fileOffset };
  });
}

function readThreads(threadRecords: Buffer[], streams: Streams, system: DumpedSystem): DumpThread[] {
  const names = new Map<number, string>();
  for (const record of streams.list('threadNames', THREAD_NAME.size, 'threads')) {
    names.set(record.readUInt32LE(THREAD_NAME.id), streams.string(readWord(record, THREAD_NAME.name, 8)));
  }
  const times = readThreadTimes(streams);
  return threadRecords.map((record) => ({
    osId: record.readUInt32LE(THREAD.id),
    name: names.get(record.readUInt32LE(THREAD.id)) || undefined,
    ...threadState(system.architecture, system.registers(record, THREAD.context)),
    teb: system.os === 'windows' ? system.address(record, THREAD.teb) : undefined,
    times: times.get(record.readUInt32LE(THREAD.id)),
  }));
}

function readException(streams: Streams, system: DumpedSystem): DumpException | undefined {
  const record = streams.stream('exception', EXCEPTION.size);
  if (!record) return undefined;
  const code = record.readUInt32LE(EXCEPTION.code);
  if (system.os === 'linux' && code === DUMP_REQUESTED) return undefined;
  const word = (bytes: Buffer): bigint => BigInt.asUintN(system.pointerSize * 8, bytes.readBigUInt64LE());
  const parameters = record.subarray(EXCEPTION.parameters, EXCEPTION.context);
  return {
    osThreadId: record.readUInt32LE(EXCEPTION.thread),
    code,
    detail: system.os === 'linux' ? record.readInt32LE(EXCEPTION.flags) : record.readUInt32LE(EXCEPTION.flags),
    address: word(record.subarray(EXCEPTION.address)),
    parameters: records(parameters, 8, record.readUInt32LE(EXCEPTION.count)).map(word),
    registers: system.registers(record, EXCEPTION.context),
  };
}

function readProcessId(streams: Streams): number | undefined {
  const info = streams.stream('miscInfo', MISC_INFO.size);
  if (info && info.readUInt32LE(MISC_INFO.flags) & MISC_INFO_HAS_PROCESS_ID)
    return info.readUInt32LE(MISC_INFO.processId);
  const status = /^Pid:\s(\d+)$/m.exec(streams.stream('linuxProcessStatus', 0)?.toString('latin1') ?? '');
  return status ? Number(status[1]) : undefined;
}
