// Who holds ICorDebug's objects. Most die when the program runs again, so each is released then unless it is kept.
import { CommandError } from '../../common/errors.js';
import { bindObject } from '../../dac/microsoft/com/client.js';
import { HResultError } from '../../dac/microsoft/com/hresult.js';
import type { ComInterface, ComObject, Methods } from '../../dac/microsoft/com/signature.js';
import { Enumerator, Unknown } from './interfaces.js';

/** How the front end names an object that the host holds. */
export type ObjectId = number;

type Held = ComObject<Record<never, never>>;

const borrowed: Held[] = [];
const kept = new Map<ObjectId, Held>();

/** Leaves the object's count of references as it is. */
export function view<M extends Methods>(type: ComInterface<M>, pointer: bigint): ComObject<M> {
  return bindObject(pointer, type, () => {});
}

/** Takes over a reference that a call returned, until the program runs again. */
export function borrow<M extends Methods>(type: ComInterface<M>, pointer: bigint): ComObject<M> {
  if (pointer === 0n) throw new CommandError('the debugging library has no answer here.');
  const object = view(type, pointer);
  borrowed.push(object);
  return object;
}

/** Another interface of the object, until the program runs again. */
export function tryCast<M extends Methods>(object: Held, type: ComInterface<M>): ComObject<M> | undefined {
  const other = object.query(type);
  if (other) borrowed.push(other);
  return other;
}

export function cast<M extends Methods>(object: Held, type: ComInterface<M>): ComObject<M> {
  return tryCast(object, type) ?? borrow(type, 0n);
}

export function* itemsOf<M extends Methods>(type: ComInterface<M>, enumerator: bigint): Generator<ComObject<M>> {
  const items = borrow(Enumerator, enumerator);
  for (let [item, count] = items.Next(); count > 0; [item, count] = items.Next()) yield borrow(type, item);
}

/** Holds the object until `drop`. */
export function keep(object: Held): ObjectId {
  const id = Number(object.pointer);
  if (kept.has(id)) return id;
  view(Unknown, object.pointer).AddRef();
  kept.set(id, object);
  return id;
}

export function drop(id: ObjectId): void {
  kept.get(id)?.release();
  kept.delete(id);
}

/** A call on a released object would crash the host and so freeze the program, which is why the id is checked. */
export function objectOf<M extends Methods>(type: ComInterface<M>, id: ObjectId): ComObject<M> {
  if (!kept.has(id) && !borrowed.some(({ pointer }) => Number(pointer) === id))
    throw new CommandError('the program has run since, so the debugger no longer has this object.');
  return view(type, BigInt(id));
}

export function releaseBorrowed(): void {
  for (const object of borrowed.splice(0)) object.release();
}

/** Undefined where ICorDebug refuses a call. */
export function unlessRefused<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch (error) {
    if (error instanceof HResultError || error instanceof CommandError) return undefined;
    throw error;
  }
}
