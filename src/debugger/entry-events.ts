// A launched program stops at its entry point, also if `catch` has stopped it on the way there.
import { perOwner } from '../common/memo.js';
import { type Binding, setAtOrAfter } from './breakpoints.js';
import type { Debuggee } from './debuggee.js';
import type { EventHandlers } from './event-handlers.js';
import type { ObjectId } from './host/objects.js';
import { entryPointOf } from './symbols/locations.js';

const entryOf = perOwner((): { binding?: Binding } => ({}));

export const ENTRY_HANDLERS: EventHandlers = {
  async LoadModule({ module: id }, debuggee) {
    const { child, mainModule } = debuggee;
    if (!child || mainModule?.id !== id) return;
    const point = entryPointOf(mainModule);
    entryOf(debuggee).binding = point && (await setAtOrAfter(debuggee, mainModule, point, false));
  },

  async Breakpoint({ breakpoint, thread }, debuggee) {
    if (!(await takeEntry(debuggee, breakpoint))) return undefined;
    return { reason: 'entry', description: `Process ${debuggee.pid} is at its entry point`, thread };
  },

  async BreakpointSetError({ breakpoint }, debuggee) {
    const failed = await takeEntry(debuggee, breakpoint);
    if (failed) entryOf(debuggee).binding = await setAtOrAfter(debuggee, failed.module, failed, true);
  },
};

/** Clears the breakpoint, if it is that of the entry point. */
async function takeEntry(debuggee: Debuggee, handle: ObjectId): Promise<Binding | undefined> {
  const { binding } = entryOf(debuggee);
  if (binding?.handle !== handle) return undefined;
  entryOf(debuggee).binding = undefined;
  await debuggee.host.call('clearBreakpoints', [handle]);
  return binding;
}
