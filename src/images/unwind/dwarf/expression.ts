// The DWARF expressions that unwind data uses: for signal frames, PLT entries and realigned stacks. None branches.
import type { Address } from '../../../common/hex.js';
import type { Memory } from '../../../minidump/memory.js';
import type { Cursor } from './cursor.js';

const Op = {
  dereference: 0x06,
  firstFixed: 0x08,
  lastFixed: 0x0f,
  unsigned: 0x10,
  signed: 0x11,
  duplicate: 0x12,
  drop: 0x13,
  swap: 0x16,
  plusConstant: 0x23,
  firstLiteral: 0x30,
  firstRegister: 0x70,
  register: 0x92,
  nop: 0x96,
} as const;
const NUMBERED = 32;

const shiftCount = (count: bigint): bigint => (count >= 0n && count < 64n ? count : 64n);
const BINARY: Readonly<Partial<Record<number, (a: bigint, b: bigint) => bigint | boolean>>> = {
  0x1a: (a, b) => a & b,
  0x1c: (a, b) => a - b,
  0x1e: (a, b) => a * b,
  0x21: (a, b) => a | b,
  0x22: (a, b) => a + b,
  0x24: (a, b) => a << shiftCount(b),
  0x25: (a, b) => BigInt.asUintN(64, a) >> shiftCount(b),
  0x26: (a, b) => a >> shiftCount(b),
  0x27: (a, b) => a ^ b,
  0x29: (a, b) => a === b,
  0x2a: (a, b) => a >= b,
  0x2b: (a, b) => a > b,
  0x2c: (a, b) => a <= b,
  0x2d: (a, b) => a < b,
  0x2e: (a, b) => a !== b,
};

export function evaluate(
  expression: Cursor,
  memory: Memory,
  column: (column: number) => Address,
  initial?: Address,
): Address {
  const code = expression.copy();
  const stack = initial === undefined ? [] : [BigInt(initial)];
  const push = (...values: (bigint | number | boolean)[]): void =>
    void stack.push(...values.map((value) => BigInt.asIntN(64, BigInt(value))));
  const pop = (): bigint => {
    const top = stack.pop();
    if (top === undefined) throw code.damaged();
    return top;
  };

  while (!code.isDone) {
    const op = code.u8();
    const binary = BINARY[op];
    if (binary) {
      const right = pop();
      push(binary(pop(), right));
    } else if (op >= Op.firstFixed && op <= Op.lastFixed) {
      push(code.fixed(2 ** ((op - Op.firstFixed) >> 1), (op & 1) !== 0));
    } else if (op >= Op.firstLiteral && op < Op.firstLiteral + NUMBERED) push(op - Op.firstLiteral);
    else if (op >= Op.firstRegister && op < Op.firstRegister + NUMBERED) {
      push(column(op - Op.firstRegister) + code.signed());
    } else if (op === Op.register) push(column(code.unsigned()) + code.signed());
    else if (op === Op.dereference) push(memory.u64(Number(pop())));
    else if (op === Op.unsigned) push(code.unsigned());
    else if (op === Op.signed) push(code.signed());
    else if (op === Op.plusConstant) push(pop() + BigInt(code.unsigned()));
    else if (op === Op.duplicate) push(...Array<bigint>(2).fill(pop()));
    else if (op === Op.swap) push(pop(), pop());
    else if (op === Op.drop) pop();
    else if (op !== Op.nop) throw code.damaged();
  }
  return Number(BigInt.asUintN(64, pop()));
}
