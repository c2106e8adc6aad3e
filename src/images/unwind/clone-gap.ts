// glibc for x64 ends the unwind data of clone and clone3 before the system call, because two threads return from it.
import { ifReadable } from '../../common/errors.js';
import type { FrameRegisters } from './frame-registers.js';

/** `syscall; test rax, rax; jl error; je child; ret`, where undefined stands for the distance to `error`. */
const CODE = [0x0f, 0x05, 0x48, 0x85, 0xc0, 0x7c, undefined, 0x74, 0x01, 0xc3];
const INSTRUCTION_STARTS = [0, 2, 5, 7, 9];

/**
 * Which of the two threads this is, if the frame stands in that code. The parent has its return address at the top of
 * its stack. The child has a new stack and no caller.
 */
export function sideOfClone(registers: FrameRegisters): 'parent' | 'child' | undefined {
  const { memory, processor } = registers.machine;
  if (processor.architecture !== 'x64') return undefined;
  const isInCode = INSTRUCTION_STARTS.some((start) => {
    const bytes = ifReadable(() => memory.bytes(registers.ip - start, CODE.length));
    return bytes && CODE.every((byte, at) => byte === undefined || byte === bytes[at]);
  });
  if (!isInCode) return undefined;
  // Only the child gets 0 from the call. Before the call, rax holds the call's number.
  return registers.value(processor.registerNames.indexOf('rax')) === 0n ? 'child' : 'parent';
}
