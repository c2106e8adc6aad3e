import { expect, it } from 'vitest';
import { sideOfClone } from '../../../src/images/unwind/clone-gap.js';
import { FrameRegisters } from '../../../src/images/unwind/frame-registers.js';
import { X64_UNIX } from '../../../src/images/unwind/x64.js';
import { Memory } from '../../../src/minidump/memory.js';

/** From clone3 of glibc 2.36: `mov eax, 435`, the five instructions without unwind data, and the child's `xor ebp, ebp`. */
const CLONE3 = Buffer.from('b8b3010000' + '0f05' + '4885c0' + '7c18' + '7401' + 'c3' + '31ed', 'hex');
const START = 0x100;

function sideAt(offset: number, rax: bigint) {
  const page = Buffer.alloc(0x10000);
  CLONE3.copy(page, START);
  const memory = new Memory({ read: (address, into) => page.copy(into, 0, address) }, 8);
  const thread = { registers: { rax }, instructionPointer: START + offset, stackPointer: 0x800 };
  return sideOfClone(FrameRegisters.ofThread({ processor: X64_UNIX, memory, thread }));
}

it('knows the parent before the system call, and after it has succeeded or failed', () => {
  expect(sideAt(5, 435n)).toBe('parent');
  for (const offset of [7, 10, 12, 14]) expect(sideAt(offset, 4711n)).toBe('parent');
  expect(sideAt(7, BigInt.asUintN(64, -11n))).toBe('parent');
});

it('knows the child by the result 0', () => {
  for (const offset of [7, 10, 12]) expect(sideAt(offset, 0n)).toBe('child');
});

it('leaves the code before and after to its unwind data', () => {
  for (const offset of [0, 15]) expect(sideAt(offset, 0n)).toBeUndefined();
});
