// The end of an evaluation that a stop has left open.
import type { Debuggee } from './debuggee.js';
import type { EventHandlers } from './event-handlers.js';
import type { DebugEvent } from './host/events.js';
import type { Cause } from './stop.js';
import { finishEvaluation, keepAsResult } from './evaluation-runs.js';

export const EVALUATION_HANDLERS: EventHandlers = { EvalComplete: onEnd, EvalException: onEnd };

async function onEnd(event: DebugEvent<'EvalComplete' | 'EvalException'>, debuggee: Debuggee): Promise<Cause> {
  const outcome = await finishEvaluation(debuggee, event);
  const earlier = keepAsResult(debuggee, outcome);
  if (earlier) await debuggee.host.call('releaseHandles', [earlier.id]);
  const how = outcome.hasThrown ? 'has thrown $result' : outcome.value ? 'has returned $result' : 'has ended';
  return { reason: 'evaluation', description: `The evaluation ${how}`, thread: event.thread };
}
