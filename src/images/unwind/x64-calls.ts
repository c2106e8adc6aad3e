import type { Address } from '../../common/hex.js';
import type { Memory } from '../../minidump/memory.js';

const DIRECT_CALL = { opcode: 0xe8, length: 5 };

/** What the instruction before an address calls; undefined unless that is a direct call. */
export function directCallee(memory: Memory, returnAddress: Address): Address | undefined {
  const call = returnAddress - DIRECT_CALL.length;
  return memory.u8(call) === DIRECT_CALL.opcode ? returnAddress + memory.i32(call + 1) : undefined;
}
