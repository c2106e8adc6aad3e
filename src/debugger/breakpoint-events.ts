import { SosError } from '../common/errors.js';
import { condition } from '../expressions/evaluate.js';
import { parseExpression } from '../expressions/parser.js';
import { errorOf } from '../expressions/problem.js';
import { frameScope } from '../expressions/scopes.js';
import { threadWithOsId } from '../threads/managed-thread.js';
import { numberedFrames } from '../threads/stacks/numbered-frames.js';
import type { Breakpoint } from './breakpoints.js';
import type { Debuggee } from './debuggee.js';
import type { EventHandlers } from './event-handlers.js';

export const BREAKPOINT_HANDLERS: EventHandlers = {
  async Breakpoint({ breakpoint: handle, thread }, debuggee) {
    const { breakpoint } = debuggee.owner.breakpoints.withHandle(handle) ?? {};
    if (!breakpoint || (breakpoint.thread ?? thread) !== thread) return undefined;
    if (!(await conditionHolds(breakpoint, thread, debuggee))) return undefined;
    breakpoint.hits++;
    const { id } = breakpoint;
    return { reason: 'breakpoint', description: `Breakpoint ${id}`, thread, details: { breakpoint: id } };
  },

  async BreakpointSetError({ breakpoint: handle }, { owner: { breakpoints } }) {
    const found = breakpoints.withHandle(handle);
    if (found) await breakpoints.moveOn(found.breakpoint, found.binding);
  },

  Break: ({ thread }) => ({ reason: 'break', description: 'Debugger.Break', thread, prefersUserCode: true }),
};

/** A condition without a value stops the program, because going on could pass the very moment that is looked for. */
async function conditionHolds({ id, condition: text }: Breakpoint, osId: number, debuggee: Debuggee): Promise<boolean> {
  if (text === undefined) return true;
  const session = await debuggee.sessions.ofThread(osId);
  try {
    const clr = await session.openRuntime();
    const thread = threadWithOsId(clr, osId);
    const scope = frameScope(clr, thread, () => thread && numberedFrames(thread).at(0)?.index);
    const outcome = condition(parseExpression(text), scope);
    if (outcome.kind === 'problem') throw errorOf(outcome);
    return outcome.kind === 'boolean' && outcome.value;
  } catch (error) {
    if (!(error instanceof SosError)) throw error;
    debuggee.owner.reporter.warn(`breakpoint ${id} stops, because its condition has no value: ${error.message}`);
    return true;
  } finally {
    await session.close();
  }
}
