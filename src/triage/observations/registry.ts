import type { ObservationDefinition } from '../framework/observation.js';
import awaits from './awaits.js';
import memory from './memory.js';
import overdueTimers from './overdue-timers.js';
import processMemory from './process-memory.js';
import requests from './requests.js';
import runningThreads from './running-threads.js';
import threadProgress from './thread-progress.js';
import waitingThreads from './waiting-threads.js';

/** Every kind of observation, in the order in which a report shows them. */
export const OBSERVATIONS: readonly ObservationDefinition[] = [
  requests,
  awaits,
  threadProgress,
  runningThreads,
  waitingThreads,
  overdueTimers,
  memory,
  processMemory,
];
