// Running code in the program, on a thread that stands still.
import type { Address } from '../../../common/hex.js';
import type { Instance } from '../../../dac/microsoft/com/signature.js';
import { ElementType } from '../../../images/metadata/element-type.js';
import type { Token } from '../../../images/metadata/tokens.js';
import type { Connection } from '../connection.js';
import * as Api from '../interfaces.js';
import { borrow, cast, drop, keep, type ObjectId, objectOf, tryCast, unlessRefused } from '../objects.js';
import { letOnlyRun, restoreThreads } from './threads.js';
import { type Handle, holdObject, releaseHandles } from './values.js';

/** An evaluation that is open when the debugger leaves gets this long to end by itself, since an abort can do harm. */
const GRACE_MS = 1000;

export interface Definition {
  readonly module: ObjectId;
  readonly token: Token;
  /** For a method, those of its class come first. */
  readonly typeArguments: readonly TypeSpec[];
}

/** The rank of a plain vector is 0. */
export type TypeSpec =
  (Definition & { readonly isValueType: boolean }) | { readonly element: TypeSpec; readonly rank: number };

/** The address of null is 0. The runtime unboxes an object that is passed for a struct. */
export type Argument = { readonly object: Address } | { readonly elementType: number; readonly bytes: Uint8Array };

export type Work =
  | ({ readonly kind: 'call' | 'construct'; readonly arguments: readonly Argument[] } & Definition)
  | ({ readonly kind: 'allocate' } & Definition)
  | { readonly kind: 'string'; readonly text: string };

/** A struct comes back in a box. After an abort, and from a method without a result, comes `nothing`. */
export type Returned =
  | { readonly kind: 'object'; readonly handle: Handle }
  | { readonly kind: 'primitive'; readonly bytes: Uint8Array }
  | { readonly kind: 'null' | 'nothing' };

/** The handles of each open evaluation's arguments. */
const open = new Map<ObjectId, readonly ObjectId[]>();
let leavingSince: number | undefined;

/** The evaluation begins when the program runs again, and the event EvalComplete or EvalException names it. */
export function startEvaluation(connection: Connection, osId: number, work: Work, holdsOthers: boolean): ObjectId {
  const thread = connection.thread(osId);
  const evaluation = borrow(Api.Eval, thread.CreateEval());
  const handles: ObjectId[] = [];
  const valueOf = (argument: Argument): bigint => {
    if ('bytes' in argument) {
      const value = borrow(Api.Value, evaluation.CreateValue(argument.elementType));
      cast(value, Api.GenericValue).SetValue(Buffer.from(argument.bytes));
      return value.pointer;
    }
    if (argument.object === 0) return borrow(Api.Value, evaluation.CreateValue(ElementType.Class)).pointer;
    // A collection may move the object before the call begins.
    const { id } = holdObject(connection, argument.object);
    handles.push(id);
    return cast(objectOf(Api.HandleValue, id), Api.Value).pointer;
  };
  try {
    begin(cast(evaluation, Api.Eval2), thread, work, 'arguments' in work ? work.arguments.map(valueOf) : []);
  } catch (error) {
    releaseHandles(connection, handles);
    throw error;
  }
  const id = keep(evaluation);
  open.set(id, handles);
  connection.beforeDetach.add(abortBeforeLeaving);
  letOnlyRun(connection, osId, holdsOthers);
  return id;
}

export function finishEvaluation(connection: Connection, id: ObjectId): Returned {
  try {
    const result = objectOf(Api.Eval, id).GetResult();
    if (result === 0n) return { kind: 'nothing' };
    const value = borrow(Api.Value, result);
    const address = tryCast(value, Api.ReferenceValue)?.GetValue();
    if (address !== undefined) {
      const handle = address === 0 ? undefined : holdObject(connection, address);
      unlessRefused(() => tryCast(value, Api.HandleValue)?.Dispose());
      return handle ? { kind: 'object', handle } : { kind: 'null' };
    }
    const bytes = Buffer.alloc(value.GetSize());
    cast(value, Api.GenericValue).GetValue(bytes);
    return { kind: 'primitive', bytes };
  } finally {
    releaseHandles(connection, open.get(id) ?? []);
    open.delete(id);
    drop(id);
    restoreThreads(connection);
  }
}

/** The thread throws once it runs managed code again, and the evaluation then ends with its usual event. */
export function abortEvaluation(_: Connection, id: ObjectId): void {
  unlessRefused(() => objectOf(Api.Eval, id).Abort());
}

/** Detach fails while an evaluation is open, and is tried again until it succeeds. */
function abortBeforeLeaving(): void {
  if (Date.now() - (leavingSince ??= Date.now()) < GRACE_MS) return;
  // Abort does nothing to an evaluation that has ended.
  for (const id of open.keys()) unlessRefused(() => objectOf(Api.Eval, id).Abort());
}

function begin(
  evaluation: Instance<typeof Api.Eval2>,
  thread: Instance<typeof Api.Thread>,
  work: Work,
  values: readonly bigint[],
): void {
  if (work.kind === 'string')
    return void evaluation.NewStringWithLength(Buffer.from(`${work.text}\0`, 'utf16le'), work.text.length);
  const types = work.typeArguments.map((type) => typeOf(thread, type));
  if (work.kind === 'allocate')
    return void evaluation.NewParameterizedObjectNoConstructor(classOf(work).pointer, types.length, listOf(types));
  const method = borrow(Api.Method, objectOf(Api.Module, work.module).GetFunctionFromToken(work.token));
  const start = work.kind === 'call' ? evaluation.CallParameterizedFunction : evaluation.NewParameterizedObject;
  start(method.pointer, types.length, listOf(types), values.length, listOf(values));
}

function typeOf(thread: Instance<typeof Api.Thread>, type: TypeSpec): bigint {
  if ('element' in type) {
    const domain = cast(borrow(Api.Unknown, thread.GetAppDomain()), Api.AppDomain2);
    const kind = type.rank === 0 ? ElementType.SzArray : ElementType.Array;
    return borrow(Api.Type, domain.GetArrayOrPointerType(kind, type.rank || 1, typeOf(thread, type.element))).pointer;
  }
  const inner = type.typeArguments.map((each) => typeOf(thread, each));
  const kind = type.isValueType ? ElementType.ValueType : ElementType.Class;
  const made = cast(classOf(type), Api.Class2).GetParameterizedType(kind, inner.length, listOf(inner));
  return borrow(Api.Type, made).pointer;
}

function classOf({ module, token }: Definition): Instance<typeof Api.Class> {
  return borrow(Api.Class, objectOf(Api.Module, module).GetClassFromToken(token));
}

/** ICorDebug refuses a null array even for a count of 0, so the list has one item more. */
function listOf(pointers: readonly bigint[]): Buffer {
  return Buffer.from(BigUint64Array.of(...pointers, 0n).buffer);
}
