import koffi from 'koffi';
import { DataError } from '../../../common/errors.js';
import { GUID_SIZE, guidBytes } from './guid.js';
import { HResult } from './hresult.js';
import { HOST_POINTER_SIZE } from './layout.js';

const IUNKNOWN = '00000000-0000-0000-c000-000000000046';

/** What a callback receives for each C type. */
interface CallbackTypes {
  uint32_t: number;
  uint64_t: number | bigint;
  str16: string | null;
  'void *': bigint;
}

/** The address of a native entry point that runs a JavaScript function. */
type Callback = bigint;

let faultInCallback: Error | undefined;

/** Throws what went wrong in our own code while the DAC called it. The DAC saw only a failed read, which looks like damage. */
export function rethrowCallbackFault(): void {
  const fault = faultInCallback;
  faultInCallback = undefined;
  if (fault) throw fault;
}

/** A COM method: `run` gets the arguments after `this` and returns an HRESULT. It lives as long as the process. */
export function comMethod<const T extends readonly (keyof CallbackTypes)[]>(
  types: T,
  run: (...values: { [I in keyof T]: CallbackTypes[T[I]] }) => number,
): Callback {
  const entry = (_self: bigint, ...values: { [I in keyof T]: CallbackTypes[T[I]] }): number => {
    try {
      return run(...values);
    } catch (error) {
      if (!(error instanceof DataError)) faultInCallback ??= error as Error;
      // koffi would answer 0, which is S_OK, for a callback that throws.
      return HResult.failed;
    }
  };
  return koffi.register(entry, koffi.pointer(koffi.proto('int32_t', ['void *', ...types])));
}

/** Native memory as a Buffer, without a copy. */
export function nativeBytes(at: bigint, length: number): Buffer {
  return Buffer.from(koffi.view(at, length));
}

/**
 * Builds a COM object from the methods (after IUnknown's) of each interface, by IID, and returns a pointer to the
 * first. It is never freed, so it counts no references.
 */
export function createObject(interfaces: Readonly<Record<string, readonly Callback[]>>): bigint {
  const pointers = new Map<string, bigint>();
  const keyOf = (iid: string): string => guidBytes(iid).toString('hex');
  const queryInterface = comMethod(['void *', 'void *'], (iid, result) => {
    const found = pointers.get(nativeBytes(iid, GUID_SIZE).toString('hex'));
    nativeBytes(result, HOST_POINTER_SIZE).writeBigUInt64LE(found ?? 0n);
    return found === undefined ? HResult.noInterface : HResult.ok;
  });
  const countReference = comMethod([], () => 1);

  for (const [iid, methods] of Object.entries(interfaces)) {
    const vtable = pointerArray([queryInterface, countReference, countReference, ...methods]);
    pointers.set(keyOf(iid), pointerArray([vtable]));
  }
  const [first] = pointers.values();
  pointers.set(keyOf(IUNKNOWN), first);
  return first;
}

function pointerArray(values: readonly bigint[]): bigint {
  const start = koffi.alloc('void *', values.length) as bigint;
  new BigUint64Array(koffi.view(start, values.length * HOST_POINTER_SIZE)).set(values);
  return start;
}
