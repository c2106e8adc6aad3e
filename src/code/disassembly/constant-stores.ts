import type { Address } from '../../common/hex.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { decodeX64 } from './x64-decoder.js';

const LONGEST_METHOD = 1 << 20;
/** Into 32 bits at an offset from a register that is neither the stack pointer nor the frame pointer. */
const STORE = /^mov +dword ptr \[r(?!sp|bp|ip)\w+(?:\+(\w+))?\], ?(\w+)$/;
const CLEAR = /^xor +(\w+), ?\1$/;

export interface ConstantStore {
  readonly address: Address;
  readonly value: number;
}

/** The instructions of an x64 method that store a constant in a 32-bit field at this offset, of whatever object. */
export function constantStores(clr: ManagedProcess, method: Address, offset: number): ConstantStore[] {
  const code = clr.access.code.codeAt(method);
  if (!code || code.size > LONGEST_METHOD) return [];
  const stores: ConstantStore[] = [];
  let cleared: string | undefined;
  for (const { address, text } of decodeX64(clr.memory.bytes(code.start, code.size), code.start, Infinity)) {
    const [, place = '0', source] = STORE.exec(text) ?? [];
    const value = source && source === cleared ? 0 : Number(source);
    if (Number(place) === offset && Number.isInteger(value)) stores.push({ address, value: value | 0 });
    // A move elsewhere leaves the cleared register as it is. A register's 32-bit and 64-bit names share their middle.
    const moved = /^mov +(\w+)/.exec(text)?.[1];
    if (!moved || middleOf(moved) === middleOf(cleared ?? '')) cleared = CLEAR.exec(text)?.[1];
  }
  return stores;
}

function middleOf(register: string): string {
  return register.replace(/^[er]|(?<=\d)d$/g, '');
}
