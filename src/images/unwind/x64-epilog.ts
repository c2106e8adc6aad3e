// Unwind data describes only prologs. An epilog is known by its fixed form: free the frame, pop registers, leave.
import type { Address } from '../../common/hex.js';
import type { Memory } from '../../minidump/memory.js';
import type { UnwindInfo } from './x64-unwind-info.js';

/** The part of an epilog that has yet to run: SP becomes `base` plus `offset`, and then come the pops. */
export interface Epilog {
  readonly base: number;
  readonly offset: number;
  readonly pops: readonly number[];
}

/** The instruction that frees the frame. */
type Release = Omit<Epilog, 'pops'> & { readonly length: number };

export const RSP = 4;

const Opcode = {
  addByte: 0x83,
  addLong: 0x81,
  lea: 0x8d,
  pop: 0x58,
  return: 0xc3,
  returnAndPop: 0xc2,
  jumpByte: 0xeb,
  jumpLong: 0xe9,
  indirect: 0xff,
  rep: 0xf3,
  repne: 0xf2,
} as const;
const REX = 0x40;
const REX_W = 0x48;
const MODRM_ADD_TO_RSP = 0xc4;
const MODRM_JUMP_THROUGH_RIP = 0x25;
const JUMP_EXTENSION = 4;
const MOST_POPS = 16;

export function epilogAt(memory: Memory, ip: Address, info: UnwindInfo): Epilog | undefined {
  const { base, offset, length } = readRelease(memory, ip, info.frameRegister) ?? { base: RSP, offset: 0, length: 0 };
  const pops: number[] = [];
  let at = ip + length;
  while (pops.length < MOST_POPS) {
    const first = memory.u8(at);
    const hasRex = (first & 0xf0) === REX;
    const opcode = hasRex ? memory.u8(at + 1) : first;
    if ((opcode & 0xf8) !== Opcode.pop) break;
    pops.push((opcode & 7) | (hasRex ? (first & 1) << 3 : 0));
    at += hasRex ? 2 : 1;
  }
  return leavesFunction(memory, at, info) ? { base, offset, pops } : undefined;
}

/** `add rsp, n` or `lea rsp, [frame register + n]` */
function readRelease(memory: Memory, at: Address, frameRegister: number): Release | undefined {
  const rex = memory.u8(at);
  if ((rex & 0xfe) !== REX_W) return undefined;
  const [opcode, modrm] = [memory.u8(at + 1), memory.u8(at + 2)];
  const release = (base: number, isByte: boolean, operandAt: number): Release => ({
    base,
    offset: isByte ? signedByte(memory, at + operandAt) : memory.i32(at + operandAt),
    length: operandAt + (isByte ? 1 : 4),
  });
  if (rex === REX_W && modrm === MODRM_ADD_TO_RSP && (opcode === Opcode.addByte || opcode === Opcode.addLong)) {
    return release(RSP, opcode === Opcode.addByte, 3);
  }
  const [mode, target, base] = [modrm >> 6, (modrm >> 3) & 7, (modrm & 7) | ((rex & 1) << 3)];
  if (opcode !== Opcode.lea || target !== RSP || base !== frameRegister || frameRegister === 0) return undefined;
  const hasIndexByte = (base & 7) === RSP;
  return mode === 1 || mode === 2 ? release(base, mode === 1, hasIndexByte ? 4 : 3) : undefined;
}

/** A return, or the jump of a tail call. */
function leavesFunction(memory: Memory, at: Address, info: UnwindInfo): boolean {
  if (memory.u8(at) === Opcode.repne) at++;
  const opcode = memory.u8(at);
  switch (opcode) {
    case Opcode.return:
    case Opcode.returnAndPop:
      return true;
    case Opcode.rep:
      return memory.u8(at + 1) === Opcode.return;
    case Opcode.jumpByte:
      return !isInBody(at + 2 + signedByte(memory, at + 1), info);
    case Opcode.jumpLong:
      return !isInBody(at + 5 + memory.i32(at + 1), info);
    case Opcode.indirect:
      return memory.u8(at + 1) === MODRM_JUMP_THROUGH_RIP;
    default:
      // A needless REX.W tells a tail call from the jump of a switch.
      return (
        (opcode & 0xf8) === REX_W &&
        memory.u8(at + 1) === Opcode.indirect &&
        ((memory.u8(at + 2) >> 3) & 7) === JUMP_EXTENSION
      );
  }
}

/** A jump to the function's first byte is a tail call to itself. */
function isInBody(target: Address, { start, end, parent }: UnwindInfo): boolean {
  return parent ? (target >= start && target < end) || isInBody(target, parent) : target > start && target < end;
}

function signedByte(memory: Memory, at: Address): number {
  return (memory.u8(at) << 24) >> 24;
}
