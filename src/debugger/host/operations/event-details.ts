// Turning events on, and reading what they are about.
import type { Address } from '../../../common/hex.js';
import type { Instance } from '../../../dac/microsoft/com/signature.js';
import type { Token } from '../../../images/metadata/tokens.js';
import type { Connection } from '../connection.js';
import * as Api from '../interfaces.js';
import { borrow, cast, type ObjectId, objectOf, unlessRefused } from '../objects.js';

export function reportClassLoads(_: Connection, modules: readonly ObjectId[], isReported: boolean): void {
  // An emitted module refuses to turn them off.
  for (const id of modules) unlessRefused(() => objectOf(Api.Module, id).EnableClassLoadCallbacks(Number(isReported)));
}

export function reportLogMessages(connection: Connection, isReported: boolean): void {
  connection.process.EnableLogMessages(Number(isReported));
}

export interface ClassId {
  readonly module: ObjectId;
  readonly token: Token;
}

/** The exception that the thread is throwing, with its class and then the base classes. */
export function exceptionOf(connection: Connection, osId: number): { address: Address; classes: ClassId[] } {
  const value = borrow(Api.Value, connection.thread(osId).GetCurrentException());
  const classes: ClassId[] = [];
  for (let next = cast(value, Api.Value2).GetExactType(); next !== 0n;) {
    const type = borrow(Api.Type, next);
    const id = unlessRefused(() => idOf(borrow(Api.Class, type.GetClass())));
    if (id) classes.push(id);
    next = unlessRefused(() => type.GetBase()) ?? 0n;
  }
  return { address: cast(value, Api.ReferenceValue).GetValue(), classes };
}

export function describeClass(_: Connection, id: ObjectId): ClassId {
  return idOf(objectOf(Api.Class, id));
}

function idOf(type: Instance<typeof Api.Class>): ClassId {
  return { module: Number(borrow(Api.Module, type.GetModule()).pointer), token: type.GetToken() };
}
