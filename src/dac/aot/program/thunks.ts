import { ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import type { Program } from './program.js';

/** Added to the address of a pair of shared code and its generic context, which then serves as a function pointer. */
const FAT_POINTER_MARK = 2;
/** `add rdi, 8`, and the opcode of `jmp`. */
const UNBOXING_STUB = Buffer.from('4883c708e9', 'hex');

export interface ThunkChain {
  readonly hops: readonly { readonly address: Address; readonly kind: 'instantiating' | 'unboxing' }[];
  readonly code: Address;
}

/** From a function pointer to the code that it calls. */
export function followThunks(program: Program, entryPoint: Address): ThunkChain {
  const { memory, managedCode, target } = program;
  const { base, size } = target.runtimeModule;
  const isManaged = (address: Address): boolean => address >= managedCode.start && address < managedCode.end;
  const isUnboxing = (address: Address): boolean =>
    address >= base &&
    address < base + size &&
    !isManaged(address) &&
    (ifReadable(() => memory.bytes(address, UNBOXING_STUB.length).equals(UNBOXING_STUB)) ?? false);
  const isFat = !isManaged(entryPoint) && entryPoint % memory.pointerSize === FAT_POINTER_MARK;
  const shared = (isFat && ifReadable(() => memory.pointer(entryPoint - FAT_POINTER_MARK))) || 0;
  const hasContext = isManaged(shared) || isUnboxing(shared);
  const hops: ThunkChain['hops'] = hasContext ? [{ address: entryPoint, kind: 'instantiating' }] : [];
  const address = hasContext ? shared : entryPoint;
  if (!isUnboxing(address)) return { hops, code: address };
  const code = program.relative(address + UNBOXING_STUB.length) + Int32Array.BYTES_PER_ELEMENT;
  return { hops: [...hops, { address, kind: 'unboxing' }], code };
}
