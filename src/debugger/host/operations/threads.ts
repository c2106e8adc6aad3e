// Which threads run when the program does, and where a thread goes on.
import type { Connection } from '../connection.js';
import * as Api from '../interfaces.js';
import { borrow, cast, unlessRefused } from '../objects.js';

/** CorDebugThreadState */
const State = { runs: 0, isHeld: 1 };

/** The threads that the user has suspended. */
const suspended = new Set<number>();

/** Returns all the threads that are suspended now. */
export function suspendThreads(connection: Connection, osIds: readonly number[], isSuspended: boolean): number[] {
  for (const thread of osIds.map((osId) => connection.thread(osId))) {
    thread.SetDebugState(isSuspended ? State.isHeld : State.runs);
    suspended[isSuspended ? 'add' : 'delete'](thread.GetID());
  }
  releaseBeforeDetach(connection);
  return [...suspended].filter((osId) => unlessRefused(() => connection.thread(osId)));
}

/** For an evaluation, which also runs on a suspended thread. */
export function letOnlyRun(connection: Connection, osId: number, holdsOthers: boolean): void {
  releaseBeforeDetach(connection);
  if (holdsOthers) connection.process.SetAllThreadsDebugState(State.isHeld);
  connection.thread(osId).SetDebugState(State.runs);
}

/** Holds only the threads that the user has suspended. */
export function restoreThreads(connection: Connection): void {
  connection.process.SetAllThreadsDebugState(State.runs);
  for (const osId of suspended) unlessRefused(() => connection.thread(osId).SetDebugState(State.isHeld));
}

/** Returns false, and changes nothing, where the runtime warns that the method's state could be spoiled. */
export function moveThread(connection: Connection, osId: number, ilOffset: number): boolean {
  const frame = cast(borrow(Api.Unknown, connection.thread(osId).GetActiveFrame()), Api.IlFrame);
  return frame.CanSetIP(ilOffset) === 0 && frame.SetIP(ilOffset) >= 0;
}

let isReleaseArranged = false;

function releaseBeforeDetach(connection: Connection): void {
  if (isReleaseArranged) return;
  isReleaseArranged = true;
  connection.beforeDetach.add(() => connection.process.SetAllThreadsDebugState(State.runs));
}
