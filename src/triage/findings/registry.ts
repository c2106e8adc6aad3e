import type { FindingDefinition, FindingOf } from '../framework/finding.js';
import failfast from './crashes/failfast.js';
import firstChanceException from './crashes/first-chance-exception.js';
import nativeCrash from './crashes/native-crash.js';
import outOfMemory from './crashes/out-of-memory.js';
import stackOverflow from './crashes/stack-overflow.js';
import unhandledException from './crashes/unhandled-exception.js';
import unknownCrash from './crashes/unknown-crash.js';
import heapFragmentation from './fragmentation/heap-fragmentation.js';
import blockedFinalizer from './hangs/blocked-finalizer.js';
import connectionPoolExhausted from './hangs/connection-pool-exhausted.js';
import deadlock from './hangs/deadlock.js';
import faultedService from './hangs/faulted-service.js';
import lockContention from './hangs/lock-contention.js';
import semaphoreQueue from './hangs/semaphore-queue.js';
import spinningThread from './hangs/spinning-thread.js';
import stalledAwaits from './hangs/stalled-awaits.js';
import stuckThread from './hangs/stuck-thread.js';
import threadpoolStarvation from './hangs/threadpool-starvation.js';
import timeout from './hangs/timeout.js';
import leakSuspect from './leaks/leak-suspect.js';
import mallocFree from './native/malloc-free.js';
import nativeMemory from './native/native-memory.js';
import loadContexts from './resources/load-contexts.js';
import manyAssemblies from './resources/many-assemblies.js';
import manyExceptions from './resources/many-exceptions.js';
import manyThreads from './resources/many-threads.js';
import openHandles from './resources/open-handles.js';

/** Every kind of finding. The order is their rank: the most important comes first, and errors come before warnings. */
const KINDS = [
  stackOverflow,
  outOfMemory,
  failfast,
  unhandledException,
  nativeCrash,
  unknownCrash,
  deadlock,
  faultedService,
  timeout,
  firstChanceException,
  connectionPoolExhausted,
  semaphoreQueue,
  threadpoolStarvation,
  blockedFinalizer,
  lockContention,
  stalledAwaits,
  spinningThread,
  stuckThread,
  loadContexts,
  manyAssemblies,
  manyThreads,
  openHandles,
  nativeMemory,
  heapFragmentation,
  leakSuspect,
  mallocFree,
  manyExceptions,
] as const;

type FindingOfDefinition<Definition> = Definition extends FindingDefinition<infer F> ? F : never;
export type Finding = FindingOfDefinition<(typeof KINDS)[number]>;

export const FINDINGS: readonly FindingDefinition[] = KINDS;

export function definitionOf({ kind }: FindingOf): FindingDefinition {
  const definition = FINDINGS.find((each) => each.kind === kind);
  if (!definition) throw new Error(`the finding ${kind} is not in the registry`);
  return definition;
}
