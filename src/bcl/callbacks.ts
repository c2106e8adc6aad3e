import { ifReadable } from '../common/errors.js';
import type { Address } from '../common/hex.js';
import { memoize, perOwner } from '../common/memo.js';
import { referencedObject } from '../heap/managed-object.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import { Delegate, delegateCalls, isDelegate } from './delegates.js';
import { methodNameOf } from '../code/methods.js';

/** Methods are cached by entry point, because even a long queue holds few different methods. */
const knownMethods = perOwner<ManagedProcess, Map<string, Address | undefined>>(() => new Map());
const names = perOwner((clr: ManagedProcess) => memoize((methodDesc: Address) => methodNameOf(clr, methodDesc)));

/** The method behind the delegate at that address, with its parameters. Undefined if there is none, or it is not known. */
export function callbackAt(clr: ManagedProcess, reference: Address): string | undefined {
  return ifReadable(() => {
    const delegate = referencedObject(clr, reference);
    if (!delegate || !isDelegate(delegate)) return undefined;
    const known = knownMethods(clr);
    const { entryPoint, openEntryPoint } = Delegate.view(delegate);
    const entry = `${entryPoint} ${openEntryPoint}`;
    if (!known.has(entry)) known.set(entry, delegateCalls(delegate).at(0)?.methodDesc);
    const methodDesc = known.get(entry);
    return methodDesc ? names(clr)(methodDesc) : undefined;
  });
}
