// What the front end can ask of the host. An operation gets the connection and plain inputs, and returns plain data.
import type { Connection } from '../connection.js';
import * as asyncCalls from './async-calls.js';
import * as breakpoints from './breakpoints.js';
import * as control from './control.js';
import * as evaluations from './evaluations.js';
import * as eventDetails from './event-details.js';
import * as frames from './frames.js';
import * as modules from './modules.js';
import * as steppers from './steppers.js';
import * as threads from './threads.js';
import * as values from './values.js';

export const OPERATIONS = {
  ...asyncCalls,
  ...breakpoints,
  ...control,
  ...evaluations,
  ...eventDetails,
  ...frames,
  ...modules,
  ...steppers,
  ...threads,
  ...values,
} satisfies Record<string, (connection: Connection, ...inputs: never[]) => unknown>;

export type OperationName = keyof typeof OPERATIONS;
export type InputsOf<Name extends OperationName> =
  Parameters<(typeof OPERATIONS)[Name]> extends [unknown, ...infer Inputs] ? Inputs : [];
export type OutputOf<Name extends OperationName> = Awaited<ReturnType<(typeof OPERATIONS)[Name]>>;
