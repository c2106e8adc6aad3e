import type { ModuleRecord } from '../../dac/access/modules.js';
import { bodyAddress } from '../../dac/shared/method-bodies.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { decodeInstructions, type Instruction } from '../../images/il/instructions.js';
import { readMethodBody } from '../../images/il/method-body.js';
import type { Token } from '../../images/metadata/tokens.js';

/**
 * Decodes the version of the method that a call would now run, unless another is given. A method without a body has no
 * instructions.
 */
export function instructionsOf(
  clr: ManagedProcess,
  module: ModuleRecord,
  method: Token,
  version = clr.access.code.ilVersion(module.address, method),
): Iterable<Instruction> {
  const address = bodyAddress(clr.images, module, method, version);
  return address ? decodeInstructions(readMethodBody(clr.memory, address).code) : [];
}

/** What an `ldc.i4` of any form pushes. */
export function constantOf({ opcode, operand }: Instruction): number | undefined {
  if (!opcode.startsWith('ldc.i4')) return undefined;
  if (operand?.kind === 'integer') return operand.value;
  return opcode === 'ldc.i4.m1' ? -1 : Number(opcode.at(-1));
}
