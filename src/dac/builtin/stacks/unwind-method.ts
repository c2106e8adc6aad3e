import type { FrameRegisters } from '../../../images/unwind/frame-registers.js';
import { X86Frame } from '../../../images/unwind/x86/method-frame.js';
import type { CodeBlock } from '../code/code-map.js';

/** The registers of a managed frame's caller. Only a frame that was interrupted can be inside an epilog. */
export function unwindMethod(registers: FrameRegisters, block: CodeBlock, isInterrupted: boolean): FrameRegisters {
  const { processor } = registers.machine;
  return processor.architecture === 'x86'
    ? new X86Frame(registers, block).caller()
    : processor.unwind(registers, block.unwindBase, block.runtimeFunction, isInterrupted);
}
