import type { Processor } from '../../../images/unwind/frame-registers.js';
import type { Structs } from '../../layout/structs.js';

export type SavedRegisters = 'CalleeSavedRegisters' | 'MachStateRegisters' | 'HijackArgs' | 'ContextPointers';

/** The callee-saved registers that a structure of the runtime has fields for, each with its offset. */
export function savedIn(
  structs: Structs,
  struct: SavedRegisters,
  processor: Processor,
): [register: number, offset: number][] {
  return processor.calleeSaved.flatMap((register) => {
    const name = processor.registerNames[register];
    const field = `${struct}.${name[0].toUpperCase()}${name.slice(1)}` as const;
    return structs.has(field) ? [[register, structs.offset(field)]] : [];
  });
}
