// A step follows one call of an async method, among the many that may run at once, by that call's task.
import type { Address } from '../../../common/hex.js';
import type { Instance } from '../../../dac/microsoft/com/signature.js';
import type { Token } from '../../../images/metadata/tokens.js';
import type { Connection } from '../connection.js';
import * as Api from '../interfaces.js';
import { borrow, cast, drop, keep, type ObjectId, objectOf, unlessRefused } from '../objects.js';
import { findAgain, type Frame } from '../stack.js';

const POINTER_SIZE = 8;
const STRONG_HANDLE = 1;
/** TaskStateFlags.WaitCompletionNotification: whoever takes the task's result calls NotifyDebuggerOfWaitCompletion. */
const NOTIFIES_DEBUGGER = 0x1000_0000;

/** A frame of a state machine's MoveNext, and the machine's field `<>t__builder`. */
export interface AsyncFrame {
  readonly thread: number;
  readonly frame: Frame;
  readonly builderField: Token;
}

/** Task.m_stateFlags */
export interface FlagsField {
  readonly module: ObjectId;
  readonly type: Token;
  readonly field: Token;
}

let followed: { readonly handle: ObjectId; readonly flags: FlagsField | undefined } | undefined;

/** Undefined while the call has no task, which it gets when it first has to wait. */
export function followCall(
  connection: Connection,
  call: AsyncFrame,
  flags: FlagsField | undefined,
): { notifies: boolean } | undefined {
  forgetCall();
  const task = taskOf(connection, call);
  const handle =
    task &&
    unlessRefused(() => {
      const object = borrow(Api.Unknown, cast(connection.process, Api.Process5).GetObject(task));
      return keep(borrow(Api.HandleValue, cast(object, Api.HeapValue2).CreateHandle(STRONG_HANDLE)));
    });
  if (!handle) return undefined;
  followed = { handle, flags };
  connection.beforeDetach.add(forgetCall);
  return { notifies: setNotification(true) };
}

export function isFollowedCall(connection: Connection, call: AsyncFrame): boolean {
  return followed !== undefined && objectOf(Api.HandleValue, followed.handle).GetValue() === taskOf(connection, call);
}

export function forgetCall(): void {
  if (!followed) return;
  const { handle } = followed;
  setNotification(false);
  followed = undefined;
  unlessRefused(() => objectOf(Api.HandleValue, handle).Dispose());
  drop(handle);
}

/** Each builder of the framework ends with its task. */
function taskOf(connection: Connection, { thread, frame, builderField }: AsyncFrame): Address | undefined {
  return unlessRefused(() => {
    const live = findAgain(connection.thread(thread), frame);
    if (!live) return undefined;
    const machine = objectBehind(cast(borrow(Api.Value, live.GetArgument(0)), Api.ReferenceValue));
    const type = borrow(Api.Unknown, borrow(Api.Method, live.GetFunction()).GetClass());
    const builder = borrow(Api.Value, machine.GetFieldValue(type.pointer, builderField));
    const word = Buffer.alloc(POINTER_SIZE);
    connection.process.ReadMemory(builder.GetAddress() + builder.GetSize() - POINTER_SIZE, POINTER_SIZE, word);
    return Number(word.readBigUInt64LE());
  });
}

/** Returns false for the box of a pooling builder, which is no Task. */
function setNotification(isOn: boolean): boolean {
  if (!followed?.flags) return false;
  const { handle, flags } = followed;
  const isSet = unlessRefused(() => {
    const type = borrow(Api.Unknown, objectOf(Api.Module, flags.module).GetClassFromToken(flags.type));
    const task = objectBehind(objectOf(Api.ReferenceValue, handle));
    const value = cast(borrow(Api.Value, task.GetFieldValue(type.pointer, flags.field)), Api.GenericValue);
    const bytes = Buffer.alloc(4);
    value.GetValue(bytes);
    bytes.writeInt32LE((bytes.readInt32LE() & ~NOTIFIES_DEBUGGER) | (isOn ? NOTIFIES_DEBUGGER : 0));
    return value.SetValue(bytes);
  });
  return isSet !== undefined;
}

function objectBehind(reference: Instance<typeof Api.ReferenceValue>): Instance<typeof Api.ObjectValue> {
  return cast(borrow(Api.Value, reference.Dereference()), Api.ObjectValue);
}
