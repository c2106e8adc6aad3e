// One evaluation: the program runs on one thread until the result is there, or the time is up.
import { CommandError } from '../common/errors.js';
import { perOwner } from '../common/memo.js';
import { PRIMITIVE_NAMES } from '../dac/shared/primitive-names.js';
import { type LastingValue, setResult } from '../expressions/last-result.js';
import { objectAt } from '../heap/managed-object.js';
import { decodePrimitive } from '../heap/primitives.js';
import { type Datum, loadObject, primitiveDatum, unavailable } from '../heap/values/datum.js';
import { enumDefinition } from '../heap/values/enums.js';
import { ElementType } from '../images/metadata/element-type.js';
import type { Debuggee, Watcher } from './debuggee.js';
import type { DebugEvent } from './host/events.js';
import type { ObjectId } from './host/objects.js';
import type { Returned, Work } from './host/operations/evaluations.js';
import type { Handle } from './host/operations/values.js';
import { Refusal } from './refusals.js';
import type { Cause } from './stop.js';
import { type LiveType, LiveTypes, nameOf } from './symbols/live-types.js';

export const EVALUATION_SECONDS = 5;
const ABORT_SECONDS = 2;

/** Why a thread cannot evaluate, by the HRESULTs of corerror.xml. */
const BAD_PLACES = new Map([
  [0x80131313, 'it is not stopped in managed code'],
  [0x80131c22, 'its stack has overflowed'],
  [0x80131c23, 'it is at a place where no collection may run'],
  [0x80131c24, 'it is in the prolog of a method'],
  [0x80131c25, 'it is in native code, as when it waits'],
  [0x80131c26, 'it is waiting, or in optimised code'],
]);

export interface EvaluationOptions {
  /** The time limit of each call. */
  readonly seconds?: number;
  /** Whether the other threads run too, for a method that needs their help. */
  readonly runsAllThreads?: boolean;
  /** Whether breakpoints and caught exceptions stop the evaluation. It then stays open until a later run finishes it. */
  readonly mayStop?: boolean;
}

export interface Outcome {
  /** Undefined if the method returns nothing. */
  readonly value?: LastingValue;
  /** Whoever gets the outcome releases this, or passes it to `keepAsResult`. */
  readonly handle?: Handle;
  readonly hasThrown: boolean;
}

/** The program has stopped inside an evaluation, or has ended. The debuggee's `stop` tells where. */
export class StoppedInEvaluation extends CommandError {}

interface Evaluations {
  /** The type of the result of each evaluation that is open. */
  readonly open: Map<ObjectId, LiveType | undefined>;
  resultHandle?: Handle;
}

const evaluationsOf = perOwner((): Evaluations => ({ open: new Map() }));

/** `what` names the work in messages. `handle` is the handler of events that are not the evaluation's own. */
export async function runEvaluation(
  debuggee: Debuggee,
  { work, what, returnType }: { work: Work; what: string; returnType?: LiveType },
  { seconds = EVALUATION_SECONDS, runsAllThreads = false, mayStop = false }: EvaluationOptions,
  handle: (event: DebugEvent, debuggee: Debuggee) => Promise<Cause | undefined>,
): Promise<Outcome> {
  const { host, currentThread: thread } = debuggee;
  const id = await host.call('startEvaluation', thread, work, !runsAllThreads).catch((error: unknown) => {
    const why = error instanceof Refusal && BAD_PLACES.get(error.code);
    if (!why) throw error;
    throw new CommandError(`this thread cannot run ${what}, because ${why}. Go on to a breakpoint, or step first.`);
  });
  evaluationsOf(debuggee).open.set(id, returnType);

  let ending: DebugEvent | undefined;
  let canStop = mayStop;
  const watcher: Watcher = async (event) => {
    if ('evaluation' in event && event.evaluation === id) {
      ending = event;
      return { reason: 'evaluation', description: '', thread };
    }
    if (canStop) return undefined;
    // A breakpoint that is passed over must not count as hit.
    if (event.name !== 'Breakpoint' && event.name !== 'Exception') await handle(event, debuggee);
    return 'handled';
  };
  const wait = async (limit: number): Promise<Cause> => {
    const timer = setTimeout(() => debuggee.pause(), limit * 1000);
    return debuggee.runUntil(watcher).finally(() => clearTimeout(timer));
  };
  const stopInside = async (cause: Cause, message: string): Promise<never> => {
    if (!debuggee.ending) await host.call('restoreThreads');
    await debuggee.stopAt(cause);
    throw new StoppedInEvaluation(debuggee.ending ? `${debuggee.ending.description}, in ${what}.` : message);
  };

  const started = Date.now();
  const first = await wait(seconds);
  if (ending) return finishEvaluation(debuggee, ending as DebugEvent<'EvalComplete'>);
  if (first.reason !== 'pause') return stopInside(first, `${what} has stopped: ${first.description}.`);

  const failure = Date.now() - started < seconds * 1000 - 50 ? 'was interrupted' : `has not returned in ${seconds} s`;
  canStop = false;
  await host.call('abortEvaluation', id);
  await wait(ABORT_SECONDS);
  const needsOthers = !ending && !debuggee.ending && !runsAllThreads;
  if (needsOthers) {
    // A thread that waits for a lock cannot be aborted, so the lock's owner must get to release it.
    await host.call('restoreThreads');
    await wait(ABORT_SECONDS);
  }
  if (!ending) {
    return stopInside(
      { reason: 'pause', description: 'Paused in an evaluation', thread, prefersUserCode: true },
      `${what} ${failure}, and cannot be aborted while it waits. "where" shows for what, and "go" lets it go on.`,
    );
  }
  const { handle: leftover } = await finishEvaluation(debuggee, ending);
  if (leftover) await host.call('releaseHandles', [leftover.id]);
  const others = needsOthers ? ' To end it, the other threads had to run for a moment.' : '';
  throw new CommandError(
    `${what} ${failure}, and was aborted.${others}\n"funceval -timeout <seconds>" waits longer, and -all lets the other threads run.`,
  );
}

export async function finishEvaluation(
  debuggee: Debuggee,
  { name, evaluation }: DebugEvent<'EvalComplete' | 'EvalException'>,
): Promise<Outcome> {
  const { open } = evaluationsOf(debuggee);
  const type = open.get(evaluation);
  open.delete(evaluation);
  const returned = await debuggee.host.call('finishEvaluation', evaluation);
  return {
    value: lastingValueOf(returned, type, new LiveTypes(debuggee.modules)),
    handle: returned.kind === 'object' ? returned.handle : undefined,
    hasThrown: name === 'EvalException',
  };
}

/** Makes the value `$result`, and gives the handle that the earlier one no longer needs. */
export function keepAsResult(debuggee: Debuggee, { value, handle }: Outcome): Handle | undefined {
  if (!value) return undefined;
  const state = evaluationsOf(debuggee);
  const earlier = state.resultHandle;
  state.resultHandle = handle;
  setResult(debuggee.sessions.shared.live, value);
  return earlier;
}

function lastingValueOf(returned: Returned, type: LiveType | undefined, types: LiveTypes): LastingValue | undefined {
  if (returned.kind === 'nothing') return undefined;
  if (returned.kind === 'object') {
    return (clr) => {
      const object = objectAt(clr, clr.memory.pointer(returned.handle.slot));
      return object ? loadObject(object) : unavailable('its object cannot be read');
    };
  }
  const typeName = type && nameOf(type);
  const datum: Datum =
    returned.kind === 'primitive' ? primitiveOf(Buffer.from(returned.bytes), type, types) : { kind: 'null' };
  return () => ({ typeName, ...datum });
}

function primitiveOf(bytes: Buffer, type: LiveType | undefined, types: LiveTypes): Datum {
  const elementType = (type && types.primitiveOf(type)) ?? ElementType.U;
  const value = decodePrimitive(bytes, elementType);
  if (value === undefined) return { kind: 'word', value: bytes.readBigInt64LE() };
  if (type?.kind === 'class' && types.isEnum(type))
    return { kind: 'enum', value: BigInt(value), definition: enumDefinition(type.metadata, type.token) };
  return { ...primitiveDatum(value, elementType), typeName: `System.${PRIMITIVE_NAMES[elementType]}` };
}
