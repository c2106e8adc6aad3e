// The code that a signal handler returns to on Linux. musl and the arm64 kernel give it no unwind data.
import { ifReadable } from '../../common/errors.js';
import { WORD_64 } from '../../common/sizes.js';
import { FrameRegisters } from './frame-registers.js';

interface SignalFrame {
  /** The call of rt_sigreturn. */
  readonly code: Buffer;
  /** From SP to the saved registers. */
  readonly offset: number;
  /** In the order that they are saved. The instruction pointer follows them. */
  readonly registers: (names: readonly string[]) => readonly string[];
}

const SIGNAL_FRAMES: Readonly<Record<'x64' | 'arm64', SignalFrame>> = {
  x64: {
    code: Buffer.from('48c7c00f0000000f05', 'hex'),
    offset: 40,
    registers: (names) => [...names.slice(8, 16), 'rdi', 'rsi', 'rbp', 'rbx', 'rdx', 'rax', 'rcx', 'rsp'],
  },
  arm64: { code: Buffer.from('681180d2010000d4', 'hex'), offset: 312, registers: (names) => names.slice(0, 32) },
};

/** The registers of the code that a signal interrupted; undefined if this frame is not a signal's. */
export function interruptedBySignal({ machine, ip, sp }: FrameRegisters): FrameRegisters | undefined {
  const { memory, processor } = machine;
  if (processor.architecture === 'x86') return undefined;
  const { code, offset, registers } = SIGNAL_FRAMES[processor.architecture];
  if (!ifReadable(() => memory.bytes(ip, code.length))?.equals(code)) return undefined;
  const saved = registers(processor.registerNames).map((name) => processor.registerNames.indexOf(name));
  const slot = (index: number): number => sp + offset + index * WORD_64;
  const interrupted = FrameRegisters.at(
    machine,
    memory.pointer(slot(saved.length)),
    memory.pointer(slot(saved.indexOf(processor.stackPointer))),
  );
  saved.forEach((register, index) => interrupted.restore(register, slot(index)));
  return interrupted;
}
