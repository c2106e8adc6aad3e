import type { ModuleRecord } from '../../dac/access/modules.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { decodeInstructions, type Instruction } from '../../images/il/instructions.js';
import { readMethodBody } from '../../images/il/method-body.js';
import type { Token } from '../../images/metadata/tokens.js';

/** Empty for a method without a body, or whose assembly is missing. */
export function instructionsOf(clr: ManagedProcess, module: ModuleRecord, method: Token): Iterable<Instruction> {
  const rva = module.isDynamic ? 0 : clr.images.metadata(module)?.method(method).rva;
  const address = rva && clr.images.image(module)?.positionOf(rva);
  return address ? decodeInstructions(readMethodBody(clr.memory, address).code) : [];
}

/** What an `ldc.i4` of any form pushes. */
export function constantOf({ opcode, operand }: Instruction): number | undefined {
  if (!opcode.startsWith('ldc.i4')) return undefined;
  if (operand?.kind === 'integer') return operand.value;
  return opcode === 'ldc.i4.m1' ? -1 : Number(opcode.at(-1));
}
