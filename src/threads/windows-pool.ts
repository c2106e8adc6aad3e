// With UseWindowsThreadPool, the system's own threads run the work items, and the runtime does not mark them as workers.
import { ifReadable } from '../common/errors.js';
import { field } from '../heap/shapes/field.js';
import { defineShape } from '../heap/shapes/shape.js';
import { lacksHeap } from '../minidump/dump-kind.js';
import type { ManagedThread } from './managed-thread.js';

const WorkingCounter = defineShape({
  type: 'System.Threading.WindowsThreadPool+WorkingThreadCounter',
  since: 8,
  os: 'windows',
  fields: { count: field.i32('Count') },
});

export const WindowsPool = defineShape({
  type: 'System.Threading.WindowsThreadPool',
  since: 8,
  os: 'windows',
  statics: {
    threadCount: field.i32('s_threadCount'),
    working: field.struct('s_workingThreadCounter').as(WorkingCounter),
    /** Each thread that has run a work item has one of these in a thread static. */
    countHolder: field.pointer('t_threadCountHolder'),
  },
});

export function isWindowsPoolWorker({ clr, record }: ManagedThread): boolean {
  if (clr.dump.os !== 'windows' || lacksHeap(clr.dump)) return false;
  return Boolean(ifReadable(() => WindowsPool.static(clr, 'countHolder', record.address)));
}
