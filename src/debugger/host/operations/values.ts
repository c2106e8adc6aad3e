// Holding objects, and writing to the program's memory.
import { CommandError } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { ElementType } from '../../../images/metadata/element-type.js';
import type { Connection } from '../connection.js';
import * as Api from '../interfaces.js';
import { borrow, cast, drop, itemsOf, keep, type ObjectId, objectOf, unlessRefused } from '../objects.js';
import { ilFramesOf } from '../stack.js';

const STRONG_HANDLE = 1;
const OBJECT_SIGNATURE = Buffer.of(ElementType.Object);

/** A GC handle. The word at `slot` holds the object's address, wherever a collection moves the object. */
export interface Handle {
  readonly id: ObjectId;
  readonly slot: Address;
}

const held = new Set<ObjectId>();

/** Keeps the object alive until `releaseHandles`, or until the debugger leaves. */
export function holdObject(connection: Connection, address: Address): Handle {
  const object = borrow(Api.Unknown, cast(connection.process, Api.Process5).GetObject(address));
  const handle = borrow(Api.HandleValue, cast(object, Api.HeapValue2).CreateHandle(STRONG_HANDLE));
  const id = keep(handle);
  held.add(id);
  return { id, slot: handle.GetAddress() };
}

export function releaseHandles(_: Connection, ids: readonly ObjectId[]): void {
  for (const id of ids.filter((each) => held.delete(each))) {
    unlessRefused(() => objectOf(Api.HandleValue, id).Dispose());
    drop(id);
  }
}

/** ICorDebug keeps the breakpoints that lie in the written bytes. */
export function writeBytes(connection: Connection, address: Address, bytes: Uint8Array): void {
  connection.process.WriteMemory(address, bytes.length, Buffer.from(bytes));
}

/**
 * The runtime stores each reference through the GC's write barrier, without which a collection could free the object.
 * Only a frame makes a value for a bare address, and any frame will do.
 */
export function writeReferences(connection: Connection, writes: readonly { slot: Address; object: Address }[]): void {
  for (const thread of itemsOf(Api.Thread, connection.process.EnumerateThreads())) {
    for (const { frame } of ilFramesOf(thread)) {
      for (const { slot, object } of writes) {
        const value = cast(frame, Api.NativeFrame).GetLocalMemoryValue(slot, OBJECT_SIGNATURE.length, OBJECT_SIGNATURE);
        cast(borrow(Api.Value, value), Api.ReferenceValue).SetValue(object);
      }
      return;
    }
  }
  throw new CommandError('a reference can be written only while some thread is in managed code.');
}
