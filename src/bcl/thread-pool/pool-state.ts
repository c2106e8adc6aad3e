import { ManagedArray } from '../../heap/managed-array.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import { loadSlot } from '../../heap/values/datum.js';
import { WindowsPool } from '../../threads/windows-pool.js';
import { previewOf } from '../value-preview.js';
import { requireHeap } from './require-heap.js';

const CacheLineSeparated = defineShape({
  type: 'System.Threading.PortableThreadPool+CacheLineSeparated',
  fields: { counts: field.slot('counts') },
});

const PortablePool = defineShape({
  type: 'System.Threading.PortableThreadPool',
  fields: {
    separated: field.struct('_separated').as(CacheLineSeparated),
    cpuUtilization: field.i32('_cpuUtilization'),
    minWorkers: field.i16('_minThreads'),
    maxWorkers: field.i16('_maxThreads'),
  },
  statics: { instance: field.object('ThreadPoolInstance') },
});

const HillClimbing = defineShape({
  type: 'System.Threading.PortableThreadPool+HillClimbing',
  fields: { log: field.object('_log'), start: field.i32('_logStart'), size: field.i32('_logSize') },
  statics: { instance: field.object('ThreadPoolHillClimber') },
});

const LogEntry = defineShape({
  type: 'System.Threading.PortableThreadPool+HillClimbing+LogEntry',
  fields: {
    tickCount: field.i32('tickCount'),
    transition: field.slot('stateOrTransition'),
    workerGoal: field.i32('newControlSetting'),
    sampleCount: field.i32('lastHistoryCount'),
    throughput: field.f32('lastHistoryMean'),
  },
});

/** The counts are 16 bits each, packed in one word. */
const ThreadCounts = { processingWork: 0, existing: 2, goal: 4 };
/** From .NET 11 on, the top bit of the first count is a flag. */
const COUNT_MASK = 0x7fff;

export type PoolState =
  | { readonly kind: 'unused' }
  | {
      readonly kind: 'windows';
      readonly workerCount: number;
      readonly runningCount: number;
      readonly idleCount: number;
    }
  | {
      readonly kind: 'portable';
      /** In percent, as the pool last measured it. */
      readonly cpuUtilization: number;
      readonly workerCount: number;
      readonly runningCount: number;
      readonly idleCount: number;
      /** How many workers the pool wants at work. */
      readonly workerGoal: number;
      readonly minWorkers: number;
      readonly maxWorkers: number;
    };

/** One change of the pool's goal. */
export interface HillClimbingEntry {
  readonly tickCount: number;
  readonly transition: string;
  readonly workerGoal: number;
  readonly sampleCount: number;
  readonly throughput: number;
}

export function poolStateOf(clr: ManagedProcess): PoolState {
  const { memory } = clr;
  requireHeap(clr);
  const instance = PortablePool.static(clr, 'instance');
  if (!instance) {
    const workerCount = WindowsPool.static(clr, 'threadCount');
    if (workerCount === undefined) return { kind: 'unused' };
    const runningCount = WindowsPool.static(clr, 'working')?.count ?? 0;
    return { kind: 'windows', workerCount, runningCount, idleCount: Math.max(0, workerCount - runningCount) };
  }
  const pool = PortablePool.view(instance);
  const counts = pool.separated.counts.address;
  const count = (offset: number): number => memory.i16(counts + offset) & COUNT_MASK;
  const [workerCount, runningCount] = [count(ThreadCounts.existing), count(ThreadCounts.processingWork)];
  return {
    kind: 'portable',
    cpuUtilization: pool.cpuUtilization,
    workerCount,
    runningCount,
    idleCount: Math.max(0, workerCount - runningCount),
    workerGoal: count(ThreadCounts.goal),
    minWorkers: pool.minWorkers,
    maxWorkers: pool.maxWorkers,
  };
}

/** The entries of the log, oldest first. */
export function hillClimbingLog(clr: ManagedProcess): HillClimbingEntry[] {
  requireHeap(clr);
  const climber = HillClimbing.static(clr, 'instance');
  if (!climber) return [];
  const { log, start, size } = HillClimbing.view(climber);
  if (!log) return [];
  const ring = new ManagedArray(log);
  return Array.from({ length: Math.min(size, log.length) }, (_, index) => {
    const entry = LogEntry.view(ring.structAt((start + index) % log.length));
    const { tickCount, transition, workerGoal, sampleCount, throughput } = entry;
    return { tickCount, transition: previewOf(loadSlot(clr, transition)), workerGoal, sampleCount, throughput };
  });
}
