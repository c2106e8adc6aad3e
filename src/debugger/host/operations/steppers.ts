import type { Extent } from '../../../common/extents.js';
import type { Connection } from '../connection.js';
import { Stepper, Stepper2 } from '../interfaces.js';
import { borrow, cast, drop, keep, type ObjectId, objectOf, unlessRefused } from '../objects.js';
import { setUserMarks } from './modules.js';

/** Of CorDebugUnmappedStop: the prolog, the epilog, and code with no IL or no map. */
const ALL_MANAGED_CODE = 0xf;

export interface StepRequest {
  readonly kind: 'over' | 'in' | 'out';
  /** The IL offsets to leave. Without them, the step is one machine instruction. */
  readonly ranges?: readonly Extent[];
  /** Whether the step passes through the code that is not marked as the user's. */
  readonly justMyCode: boolean;
}

let current: ObjectId | undefined;

/** Replaces the step that was under way. The event StepComplete names the result. */
export function startStep(connection: Connection, osId: number, { kind, ranges, justMyCode }: StepRequest): ObjectId {
  cancelStep();
  setUserMarks(connection, true);
  const stepper = borrow(Stepper, connection.thread(osId).CreateStepper());
  const isInstruction = kind !== 'out' && !ranges;
  stepper.SetUnmappedStopMask(isInstruction ? ALL_MANAGED_CODE : 0);
  stepper.SetRangeIL(Number(!isInstruction));
  if (justMyCode) cast(stepper, Stepper2).SetJMC(1);
  const entersCalls = Number(kind === 'in');
  if (kind === 'out') stepper.StepOut();
  else if (!ranges) stepper.Step(entersCalls);
  else {
    const words = Uint32Array.from(ranges.flatMap(({ start, end }) => [start, end]));
    stepper.StepRange(entersCalls, Buffer.from(words.buffer), ranges.length);
  }
  connection.beforeDetach.add(cancelStep);
  return (current = keep(stepper));
}

/** The runtime reports every exception in code that is marked as the user's, and only steps need those marks. */
export function silenceUserExceptions(connection: Connection): void {
  if (current === undefined) setUserMarks(connection, false);
}

export function cancelStep(): void {
  const id = current;
  if (id === undefined) return;
  current = undefined;
  unlessRefused(() => objectOf(Stepper, id).Deactivate());
  drop(id);
}
