import { ManagedArray } from '../../heap/managed-array.js';
import { Instance } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { fieldSlot } from '../../heap/values/slot.js';
import { readableValue } from '../bcl/value-preview.js';
import { coreStatic } from './core-statics.js';

/** The counts are 16 bits each, packed in one word. */
const ThreadCounts = { processingWork: 0, existing: 2, goal: 4 };
/** From .NET 11 on, the top bit of the first is a flag. */
const COUNT_MASK = 0x7fff;

export type PoolState =
  | { readonly kind: 'unused' }
  | { readonly kind: 'windows'; readonly workerCount: number }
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
  const pool = coreStatic(clr, 'System.Threading.PortableThreadPool', 'ThreadPoolInstance');
  if (!pool) {
    const counter = clr.types.coreType('System.Threading.WindowsThreadPool')?.field('s_threadCount')?.staticSlot();
    return counter ? { kind: 'windows', workerCount: memory.i32(counter) } : { kind: 'unused' };
  }
  const counts = pool.struct('_separated').addressOf('counts');
  const count = (offset: number): number => memory.i16(counts + offset) & COUNT_MASK;
  const [workerCount, runningCount] = [count(ThreadCounts.existing), count(ThreadCounts.processingWork)];
  return {
    kind: 'portable',
    cpuUtilization: pool.i32('_cpuUtilization'),
    workerCount,
    runningCount,
    idleCount: Math.max(0, workerCount - runningCount),
    workerGoal: count(ThreadCounts.goal),
    minWorkers: memory.i16(pool.addressOf('_minThreads')),
    maxWorkers: memory.i16(pool.addressOf('_maxThreads')),
  };
}

/** The oldest first. */
export function hillClimbingLog(clr: ManagedProcess): HillClimbingEntry[] {
  const climber = coreStatic(clr, 'System.Threading.PortableThreadPool+HillClimbing', 'ThreadPoolHillClimber');
  const log = climber?.object('_log');
  if (!climber || !log) return [];
  const ring = new ManagedArray(log);
  return Array.from({ length: Math.min(climber.i32('_logSize'), log.length) }, (_, index) => {
    const address = ring.addressOf((climber.i32('_logStart') + index) % log.length);
    const entry = new Instance(clr, clr.types.get(ring.elementMethodTable), address);
    const transition = fieldSlot(entry.field('stateOrTransition'), entry.addressOf('stateOrTransition'));
    return {
      tickCount: entry.i32('tickCount'),
      transition: readableValue(clr, transition) ?? String(entry.i32('stateOrTransition')),
      workerGoal: entry.i32('newControlSetting'),
      sampleCount: entry.i32('lastHistoryCount'),
      throughput: clr.memory.bytes(entry.addressOf('lastHistoryMean'), Float32Array.BYTES_PER_ELEMENT).readFloatLE(),
    };
  });
}
