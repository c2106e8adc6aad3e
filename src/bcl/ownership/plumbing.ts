import type { PathShape } from '../../heap/graph/path-shapes.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { isUserStatic, isUserType, serviceRolesOf, type ServiceRole } from './holding-paths.js';

/**
 * A run of the framework's objects up to this length is shown, because it tells how the program's object is held, as by
 * a timer.
 */
const LONGEST_SHOWN_RUN = 6;
const KEPT_OF_RUN = 2;

export interface Plumbing {
  /** The number of steps from the root that merely lead to the owner. */
  readonly length: number;
  /** The role of the object that follows those steps. */
  readonly role?: ServiceRole;
}

/**
 * The steps that can be folded away: those before the last singleton on a path or, without a singleton, most of a long
 * run before the program's first object.
 */
export function plumbingOf(clr: ManagedProcess, steps: readonly PathShape[]): Plumbing {
  const [{ start }] = steps;
  const roles = steps.map(({ node }) => serviceRolesOf(clr).get(node));
  const service = roles.findLastIndex((role) => role !== undefined);
  if (service >= 0) return { length: service, role: roles[service] };
  const own = start && isUserStatic(clr, start) ? 0 : steps.findIndex(({ type }) => isUserType(clr, type));
  // If the program's first object is the target itself, the run is kept, because nothing else tells what holds the
  // target.
  return { length: own > LONGEST_SHOWN_RUN && own < steps.length - 1 ? own - KEPT_OF_RUN : 0 };
}
