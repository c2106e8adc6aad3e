import type { Extent } from '../../../common/extents.js';
import type { Instance } from '../../../dac/microsoft/com/signature.js';
import type { Token } from '../../../images/metadata/tokens.js';
import type { Connection } from '../connection.js';
import { Breakpoint, Code, Method, Module, Unknown } from '../interfaces.js';
import { borrow, cast, drop, keep, type ObjectId, objectOf, unlessRefused } from '../objects.js';

/** The method of each active breakpoint. */
const active = new Map<ObjectId, { readonly module: ObjectId; readonly token: Token }>();

/**
 * Undefined if the compiled code has no place for this offset. For code that is compiled later, the event
 * BreakpointSetError says so. The breakpoint holds for every instantiation and every tier of the method.
 */
export function setBreakpoint(
  connection: Connection,
  module: ObjectId,
  token: Token,
  ilOffset: number,
): ObjectId | undefined {
  const created = unlessRefused(() => borrow(Code, methodOf(module, token).GetILCode()).CreateBreakpoint(ilOffset));
  if (created === undefined) return undefined;
  const id = keep(cast(borrow(Unknown, created), Breakpoint));
  active.set(id, { module, token });
  connection.beforeDetach.add(clearAll);
  return id;
}

export function clearBreakpoints(_: Connection, ids: readonly ObjectId[]): void {
  ids.forEach(clear);
}

/** One compiled body of each method that has a breakpoint. ICorDebug does not list the others. */
export function codeWithBreakpoints(): Extent[] {
  return [...active.values()].flatMap(
    ({ module, token }) =>
      unlessRefused(() => {
        const code = borrow(Code, methodOf(module, token).GetNativeCode());
        return { start: code.GetAddress(), end: code.GetAddress() + code.GetSize() };
      }) ?? [],
  );
}

/** Memory as it would be without breakpoints. */
export function readOriginalCode(connection: Connection, extents: readonly Extent[]): Uint8Array[] {
  return extents.map(({ start, end }) => {
    const bytes = Buffer.alloc(end - start);
    return bytes.subarray(0, unlessRefused(() => connection.process.ReadMemory(start, bytes.length, bytes)) ?? 0);
  });
}

function methodOf(module: ObjectId, token: Token): Instance<typeof Method> {
  return borrow(Method, objectOf(Module, module).GetFunctionFromToken(token));
}

function clearAll(): void {
  [...active.keys()].forEach(clear);
}

function clear(id: ObjectId): void {
  if (!active.delete(id)) return;
  unlessRefused(() => objectOf(Breakpoint, id).Activate(0));
  drop(id);
}
