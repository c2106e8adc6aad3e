import { numberedRegisters } from '../../../minidump/context.js';
import { Register } from '../../gc-info/x86/header.js';
import type { Processor } from '../frame-registers.js';
import { returnFromNative } from './native-frame.js';

const GENERAL = Object.keys(Register);
const CONTEXT = { eax: 0xb0, ecx: 0xac, edx: 0xa8, ebx: 0xa4, esp: 0xc4, ebp: 0xb4, esi: 0xa0, edi: 0x9c };
const CONTEXT_EIP = 0xb8;

export const X86: Processor = {
  architecture: 'x86',
  registerNames: [...GENERAL, ...numberedRegisters('xmm', 0, 7)],
  firstVectorRegister: GENERAL.length,
  stackPointer: Register.esp,
  framePointer: Register.ebp,
  calleeSaved: [Register.ebx, Register.ebp, Register.esi, Register.edi],
  dwarfColumns: new Map(),
  contextOffsets: Object.values(CONTEXT),
  contextIpOffset: CONTEXT_EIP,
  instructionPointerName: 'eip',
  // No function has a RUNTIME_FUNCTION with unwind data. Managed code is unwound by X86Frame.
  unwind: returnFromNative,
  unwindLeaf: returnFromNative,
  functionEntrySize: 8,
  functionEnd: () => 0,
};
