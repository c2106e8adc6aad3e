// The last table of a method's GC info on x86, from vm/gc_unwind_x86.inl. It tells which registers and pushed arguments
// hold references. Where no frame pointer finds the locals, it also counts every push and pop.
import { lazy } from '../../../common/memo.js';
import { damagedGcInfo } from '../bit-reader.js';
import { ByteReader, type GcInfoMemory } from './byte-reader.js';
import { COMMON_CALLS, entriesOf } from './dictionaries.js';
import { Register, X86_WORD, type X86Header } from './header.js';

export interface Pointers {
  /** The bytes of arguments on the stack. It is 0 for a method whose table has only the pushes of references. */
  readonly pushedBytes: number;
  readonly registers: readonly { readonly register: number; readonly isInterior: boolean }[];
  /** An offset counts up from esp. A negative one counts down from where esp is when nothing has been pushed. */
  readonly arguments: readonly { readonly offset: number; readonly isInterior: boolean }[];
}

type Live = Omit<Pointers, 'pushedBytes'>;

const END = 0xff;
const NOTHING: Live = { registers: [], arguments: [] };
/** By their bit in the mask of a call. */
const SAVED_REGISTERS = [Register.edi, Register.esi, Register.ebx, Register.ebp];
const COMMON_DISTANCES = [6, 8, 10, 12];
const MOST_PUSHES = 1 << 16;

const commonCalls = lazy(() => entriesOf(COMMON_CALLS).map((call) => call.map(Number)));

/** `offset` is a return address, unless `isActive`: then it is an instruction that has yet to run. */
export function pointersAt(memory: GcInfoMemory, header: X86Header, offset: number, isActive: boolean): Pointers {
  const reader = new ByteReader(memory, header.pointerTable);
  // After a call that never returns, the next instruction may be reached from elsewhere, with other registers.
  if (header.isInterruptible) return inInterruptibleCode(reader, header, offset, isActive ? offset : offset - 1);
  return header.frame === 'ebp'
    ? { pushedBytes: 0, ...atCallInEbpFrame(reader, offset) }
    : atCallInEspFrame(reader, offset);
}

/** The masks of a call. Those of interior pointers are subsets of the others. */
function fromMasks(registers: number, words: number, interiorRegisters = 0, interiorWords = 0): Live {
  const bitsOf = (mask: number, count: number): number[] =>
    Array.from({ length: count }, (_, bit) => bit).filter((bit) => (mask >>> bit) & 1);
  return {
    registers: bitsOf(registers, SAVED_REGISTERS.length).map((bit) => ({
      register: SAVED_REGISTERS[bit],
      isInterior: ((interiorRegisters >>> bit) & 1) !== 0,
    })),
    arguments: bitsOf(words, 32 - Math.clz32(words)).map((bit) => ({
      offset: bit * X86_WORD,
      isInterior: ((interiorWords >>> bit) & 1) !== 0,
    })),
  };
}

/** A call with more pending arguments than a mask can hold lists their offsets, after their count and size. */
function withListedArguments(reader: ByteReader, registers: number): Live {
  const length = reader.u32();
  if (length > MOST_PUSHES) throw damagedGcInfo();
  reader.u32();
  const listed = Array.from({ length }, () => reader.unsigned());
  return {
    ...fromMasks(registers & 0xf, 0, registers >> 4),
    arguments: listed.map((word) => ({ offset: word - (word & 1), isInterior: (word & 1) !== 0 })),
  };
}

/** The table has only the calls at which a reference is live. */
function atCallInEbpFrame(reader: ByteReader, offset: number): Live {
  for (let at = 0, code; at < offset && (code = reader.byte()) !== END;) {
    const [distance, live] = readEbpCall(reader, code);
    at += distance;
    if (at === offset) return live;
  }
  return NOTHING;
}

function readEbpCall(reader: ByteReader, code: number): [distance: number, live: Live] {
  switch (code) {
    // 0xfd aaaaaaaa AAAAdddd rrrDDDDD, for arguments, distance and registers; capitals are the high bits.
    case 0xfd: {
      const [low, middle, high] = [reader.byte(), reader.byte(), reader.byte()];
      return [(middle & 0xf) | ((high & 0x1f) << 4), fromMasks(high >> 5, low | ((middle & 0xf0) << 4))];
    }
    // 0xf9 dddddddd rrraaaaa, and then the same masks for interior pointers.
    case 0xf9: {
      const [distance, all, interior] = [reader.byte(), reader.byte(), reader.byte()];
      return [distance, fromMasks(all >> 5, all & 0x1f, interior >> 5, interior & 0x1f)];
    }
    case 0xfe:
    case 0xfa: {
      const [registers, distance, words] = [reader.byte(), reader.u32(), reader.u32()];
      return [distance, fromMasks(registers & 7, words, registers >> 4, code === 0xfa ? reader.u32() : 0)];
    }
    case 0xfb: {
      const registers = reader.byte();
      return [reader.u32(), withListedArguments(reader, registers)];
    }
    default: {
      // 0rrrdddd. With a distance of 0 it only names the register of `this`.
      if (code < 0x80) return [code & 0xf, fromMasks(code >> 4, 0)];
      // 1ddddddd rrraaaaa
      const masks = reader.byte();
      return [code & 0x7f, fromMasks(masks >> 5, masks & 0x1f)];
    }
  }
}

interface EspEntry {
  readonly distance: number;
  /** Negative for words that are popped. */
  readonly pushes: number;
  /** Set for a call. */
  readonly live?: Live;
}

function atCallInEspFrame(reader: ByteReader, offset: number): Pointers {
  let [at, depth, interior, live] = [0, 0, 0, NOTHING];
  for (let code; (code = reader.byte()) !== END;) {
    if (code === 0xf0) interior = reader.unsigned();
    // 111101rr names the register of `this`.
    if (code >= 0xf0 && code < 0xf8) continue;
    const entry = code < 0x80 ? readEspMove(reader, code) : readEspCall(reader, code, interior);
    if (at + entry.distance > offset) break;
    [at, depth, interior, live] = [at + entry.distance, depth + entry.pushes, 0, entry.live ?? NOTHING];
  }
  if (depth < 0 || depth > MOST_PUSHES) throw damagedGcInfo();
  return { pushedBytes: depth * X86_WORD, ...(at === offset ? live : NOTHING) };
}

function readEspMove(reader: ByteReader, code: number): EspEntry {
  if (code === 0x20) return { distance: 0, pushes: reader.unsigned() };
  if (code === 0x40) return { distance: reader.unsigned(), pushes: 0 };
  // 000ddddd pushes one word, and 01ccdddd pops some.
  return code < 0x40 ? { distance: code & 0x1f, pushes: 1 } : { distance: code & 0xf, pushes: -((code >> 4) & 3) };
}

/** `interior` has a bit for each of the four registers, and then one for each argument. */
function readEspCall(reader: ByteReader, code: number, interior: number): EspEntry {
  const call = (distance: number, pops: number, registers: number, words: number): EspEntry => ({
    distance,
    pushes: -pops,
    live: fromMasks(registers, words, interior & 0xf, interior >>> 4),
  });
  if (code < 0xd0) {
    const [distance, registers, pops] = commonCalls()[code & 0x7f];
    return call(distance, pops, registers, 0);
  }
  if (code < 0xe0) {
    // 1101rrrr ddcccaaa
    const rest = reader.byte();
    return call(COMMON_DISTANCES[rest >> 6], (rest >> 3) & 7, code & 0xf, rest & 7);
  }
  if (code < 0xf0) return call(0, reader.unsigned(), code & 0xf, reader.unsigned());
  if (code !== 0xf8) throw damagedGcInfo();
  const registers = reader.byte();
  return { distance: reader.u32(), pushes: -reader.u32(), live: withListedArguments(reader, registers) };
}

/** The pushed words of interruptible code, the first at index 0. Each is undefined unless it is a reference. */
class PushedWords {
  readonly words: ({ isInterior: boolean } | undefined)[] = [];

  /** With `hasOnlyReferences`, the table tells nothing of other pushes, and its pops count only references. */
  constructor(readonly hasOnlyReferences: boolean) {}

  pushOthers(count: number): void {
    this.resize(this.words.length + count);
  }

  pushReference(index: number, isInterior: boolean): void {
    this.resize(index);
    this.words.push({ isInterior });
  }

  pop(count: number): void {
    if (this.hasOnlyReferences) this.forget(count);
    else this.resize(this.words.length - count);
  }

  /** The topmost references are dead, though their words stay until the caller pops them. */
  forget(count: number): void {
    for (let index = this.words.length - 1, left = count; index >= 0 && left > 0; index--) {
      if (this.words[index]) left--;
      this.words[index] = undefined;
    }
  }

  private resize(length: number): void {
    if (length < 0 || length > MOST_PUSHES) throw damagedGcInfo();
    this.words.length = length;
  }
}

/** The table has every change. Those of registers count up to `registerOffset`, and those of the stack up to `offset`. */
function inInterruptibleCode(reader: ByteReader, header: X86Header, offset: number, registerOffset: number): Pointers {
  const stack = new PushedWords(header.frame === 'ebp' && !header.hasFunclets);
  const registers = new Map<number, boolean>();
  let isInterior = false;
  for (let at = 0, code; (code = reader.byte()) !== END;) {
    // Most codes are kkxxxddd: a kind, a register or a count, and a distance.
    const [kind, operand] = [code >> 6, (code >> 3) & 7];
    if (code === 0xb8) at += reader.unsigned();
    else if (kind === 3 && operand === 6) at += ((code & 7) + 1) * 8;
    else if (kind < 2 || operand < 7) at += code & 7;
    if (at > offset) break;

    if (kind === 0 && at <= registerOffset) registers.delete(operand);
    else if (kind === 1 && at <= registerOffset) registers.set(operand, isInterior);
    else if (kind === 2 && operand === 6) stack.pushOthers(1);
    else if (kind === 2 && operand < 6) stack.pushReference(operand, isInterior);
    else if (kind === 3 && operand < 6) stack.pop(operand);
    else if (code === 0xf8) stack.pushReference(reader.unsigned(), isInterior);
    else if (code === 0xf9) stack.pushOthers(reader.unsigned());
    else if (code === 0xfc) stack.pop(reader.unsigned());
    else if (code === 0xfd) stack.forget(reader.unsigned());

    // 0xbf marks the next register or pushed reference as an interior pointer.
    if (code === 0xbf) isInterior = true;
    else if (kind < 2 || (kind === 2 && operand < 6) || code === 0xf8) isInterior = false;
  }
  return {
    pushedBytes: stack.hasOnlyReferences ? 0 : stack.words.length * X86_WORD,
    registers: Array.from(registers, ([register, interior]) => ({ register, isInterior: interior })),
    arguments: stack.words.flatMap((word, index) => (word ? { offset: -(index + 1) * X86_WORD, ...word } : [])),
  };
}
