import { liveObjectsOf, type ObjectSet } from '../../heap/graph/reachability.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { flag, type InputOf } from '../framework/parameters.js';

/** Given together, the two select everything, as in SOS. */
export const LIVENESS = {
  live: flag('Only objects that a root reaches, or that are frozen'),
  dead: flag('Only the others: what a full collection would free or finalize'),
};

/** Undefined when every object is wanted. */
export function livenessSet(clr: ManagedProcess, { live, dead }: InputOf<typeof LIVENESS>): ObjectSet | undefined {
  if (live === dead) return undefined;
  return live ? liveObjectsOf(clr) : liveObjectsOf(clr).complement();
}
