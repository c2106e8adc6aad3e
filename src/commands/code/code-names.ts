import { type Address, prefixedHex } from '../../common/hex.js';
import { fileName } from '../../common/paths.js';
import { methodNameOf } from '../../code/methods.js';
import type { ManagedProcess } from '../../heap/managed-process.js';

/** Null for no method. */
export function methodNameOrNull(clr: ManagedProcess, methodDesc: Address | undefined): string | null {
  return methodDesc ? methodNameOf(clr, methodDesc) : null;
}

/** `libc.so.6+0x3a0b0`, or the bare address outside every module. */
export function nativeName({ dump }: ManagedProcess, address: Address): string {
  const module = dump.modules.find(({ base, size }) => address >= base && address < base + size);
  return module ? `${fileName(module.path)}+${prefixedHex(address - module.base)}` : prefixedHex(address);
}
