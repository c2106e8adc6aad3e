import type { PathShape } from '../../heap/graph/path-shapes.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { isUserStatic, isUserType, serviceRolesOf, type ServiceRole } from './holding-paths.js';

/** A shorter run of the framework's objects, such as a timer's, tells how the program's object is held. */
const LONGEST_SHOWN_RUN = 6;
const KEPT_OF_RUN = 2;

export interface Plumbing {
  /** How many steps from the root only lead to the owner. */
  readonly length: number;
  /** Of the object that follows them. */
  readonly role?: ServiceRole;
}

/** The steps before the last singleton on a path; without one, most of a long run before the program's first object. */
export function plumbingOf(clr: ManagedProcess, steps: readonly PathShape[]): Plumbing {
  const [{ start }] = steps;
  const roles = steps.map(({ node }) => serviceRolesOf(clr).get(node));
  const service = roles.findLastIndex((role) => role !== undefined);
  if (service >= 0) return { length: service, role: roles[service] };
  const own = start && isUserStatic(clr, start) ? 0 : steps.findIndex(({ type }) => isUserType(clr, type));
  // The program's object at the very end is what was asked about, and the run is then all that tells who holds it.
  return { length: own > LONGEST_SHOWN_RUN && own < steps.length - 1 ? own - KEPT_OF_RUN : 0 };
}
