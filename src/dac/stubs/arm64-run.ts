// Thunks on arm64 load their constants in many ways, so they are run, not matched.
import type { Address } from '../../common/hex.js';
import { WORD_64 } from '../../common/sizes.js';
import type { Memory } from '../../minidump/memory.js';

const INSTRUCTION_SIZE = 4;
const ADRP_UNIT = 4096;
const LONGEST_THUNK = 256;
/** ret, and br x30 */
const RETURNS = [0xd65f03c0, 0xd61f03c0];
const ARGUMENT_REGISTERS = 8;

/** A constant, or what a register held on entry with `offset` added, or the word at that address. */
export type RegisterContent =
  Address | { readonly register: number; readonly offset: number; readonly isLoaded?: true } | undefined;

export interface ThunkRun {
  /** `returns` if it calls nothing. */
  readonly target: RegisterContent | 'returns';
  /** x0 to x7 as the thunk leaves. */
  readonly args: readonly RegisterContent[];
}

const bits = (word: number, low: number, count: number): number => (word >>> low) & (2 ** count - 1);
const signedBits = (word: number, low: number, count: number): number => (word << (32 - low - count)) >> (32 - count);

/** Takes the slow path of a lookup. Undefined at an instruction that no thunk has. */
export function runThunk(memory: Memory, start: Address): ThunkRun | undefined {
  const values = Array.from({ length: 32 }, (_, register): RegisterContent => ({ register, offset: 0 }));
  const plus = (value: RegisterContent, amount: number): RegisterContent =>
    typeof value === 'number'
      ? value + amount
      : value && !value.isLoaded
        ? { ...value, offset: value.offset + amount }
        : undefined;
  const load = (value: RegisterContent): RegisterContent =>
    typeof value !== 'number'
      ? value && { ...value, isLoaded: true }
      : memory.has(value)
        ? memory.pointer(value)
        : undefined;
  const leave = (target: ThunkRun['target']): ThunkRun => ({ target, args: values.slice(0, ARGUMENT_REGISTERS) });

  for (let at = start, count = 0; count < LONGEST_THUNK && memory.has(at); at += INSTRUCTION_SIZE, count++) {
    const word = memory.u32(at);
    const is = (mask: number, pattern: number): boolean => (word & mask) >>> 0 === pattern;
    const [to, from] = [bits(word, 0, 5), bits(word, 5, 5)];
    const relative = at + signedBits(word, 5, 19) * INSTRUCTION_SIZE;
    const adrOffset = signedBits(word, 5, 19) * 4 + bits(word, 29, 2);
    const halfword = bits(word, 5, 16) * 2 ** (16 * bits(word, 21, 2));

    if (RETURNS.includes(word)) return at > start ? leave('returns') : undefined;
    if (is(0xfffffc1f, 0xd61f0000) /* br */) return leave(values[from]);
    if (is(0xfc000000, 0x14000000) /* b */) return leave(at + signedBits(word, 0, 26) * INSTRUCTION_SIZE);
    if (is(0xff000000, 0xb4000000) /* cbz */) at = relative - INSTRUCTION_SIZE;
    else if (is(0x9f000000, 0x10000000) /* adr */) values[to] = at + adrOffset;
    else if (is(0x9f000000, 0x90000000) /* adrp */) values[to] = at - (at % ADRP_UNIT) + adrOffset * ADRP_UNIT;
    else if (is(0xbf000000, 0x18000000) /* ldr literal */) values[to] = load(relative);
    else if (is(0xffc00000, 0xf9400000) /* ldr */) values[to] = load(plus(values[from], bits(word, 10, 12) * WORD_64));
    else if (is(0xffc00000, 0x91000000) /* add */) values[to] = plus(values[from], bits(word, 10, 12));
    else if (is(0xffe0ffe0, 0xaa0003e0) /* mov */) values[to] = values[bits(word, 16, 5)];
    else if (is(0x7f800000, 0x52800000) /* movz */) values[to] = halfword;
    else if (is(0xff800000, 0xf2800000) /* movk, into a half that is 0 */) values[to] = plus(values[to], halfword);
    else if (is(0xffe00c00, 0xf8600800) /* ldr by register */) values[to] = undefined;
    else if (is(0xffc00000, 0xa8c00000) /* ldp, then add */ || is(0xffc00000, 0xa9400000) /* ldp */) {
      const [base, offset, isPostIndexed] = [values[from], signedBits(word, 15, 7) * WORD_64, bits(word, 24, 1) === 0];
      const first = isPostIndexed ? 0 : offset;
      if (isPostIndexed) values[from] = plus(base, offset);
      [values[to], values[bits(word, 10, 5)]] = [load(plus(base, first)), load(plus(base, first + WORD_64))];
    } else if (!changesNoRegister(is)) return undefined;
  }
  return undefined;
}

/** A store, a comparison, a conditional branch, or a move between floating-point registers. */
function changesNoRegister(is: (mask: number, pattern: number) => boolean): boolean {
  return (
    is(0xffc00000, 0xf9000000) ||
    is(0x7f20001f, 0x6b00001f) ||
    is(0x7f80001f, 0x7100001f) ||
    is(0xff000010, 0x54000000) ||
    is(0xbfe0fc00, 0x0ea01c00)
  );
}
