// Native x86 code has no unwind data, and need not keep a frame pointer. Its caller is found as the runtime finds that of
// its own helpers: by following the function's instructions to a `ret`, and noting what they do to the registers.
import { DataError, ifReadable } from '../../../common/errors.js';
import { type Address, prefixedHex } from '../../../common/hex.js';
import { memoize, perOwner } from '../../../common/memo.js';
import type { Memory } from '../../../minidump/memory.js';
import { Register, X86_WORD } from '../../gc-info/x86/header.js';
import type { FrameRegisters } from '../frame-registers.js';
import { type Instruction, instructionsIn, type Operand } from './instructions.js';

const MOST_INSTRUCTIONS = 4096;
/** The compiler's helpers that build or tear down their caller's frame are no longer than this. */
const LONGEST_FRAME_HELPER = 32;
const CALL_SIZES = [5, 6, 2, 3, 4, 7];
const SCRATCH_REGISTERS = [Register.eax, Register.ecx, Register.edx];

/** What a register or a word of the stack holds: a number, or else what a register or the dump's memory held at first. */
type Content = { readonly value: number } | { readonly register: number } | { readonly address: Address } | undefined;

/** One way through the code. */
class Path {
  constructor(
    private readonly start: FrameRegisters,
    public ip: Address,
    readonly contents: Content[],
    private readonly written: Map<Address, Content>,
  ) {}

  copy(ip: Address): Path {
    return new Path(this.start, ip, [...this.contents], new Map(this.written));
  }

  get sp(): Address | undefined {
    return this.valueOf(this.contents[Register.esp]);
  }

  valueOf(content: Content): number | undefined {
    if (!content || 'value' in content) return content?.value;
    const { start } = this;
    return ifReadable(() =>
      'register' in content ? start.pointer(content.register) : start.machine.memory.u32(content.address),
    );
  }

  read(operand: Operand | undefined): Content {
    if (!operand) return undefined;
    const { register, constant, isInMemory } = operand;
    if (register !== undefined && constant === 0 && !isInMemory) return this.contents[register];
    const value = this.sum(operand);
    if (value === undefined) return undefined;
    return !isInMemory ? { value } : this.written.has(value) ? this.written.get(value) : { address: value };
  }

  write(operand: Operand | undefined, content: Content): void {
    const address = operand?.isInMemory ? this.sum(operand) : undefined;
    if (address !== undefined) this.written.set(address, content);
    else if (operand?.register !== undefined && !operand.isInMemory) this.contents[operand.register] = content;
  }

  /** Undefined bytes leave esp unknown, until the function takes it from its frame pointer. */
  moveStack(bytes: number | undefined): void {
    const { sp } = this;
    this.contents[Register.esp] = sp === undefined || bytes === undefined ? undefined : { value: sp + bytes };
  }

  push(content: Content): void {
    this.moveStack(-X86_WORD);
    this.write({ register: Register.esp, constant: 0, isInMemory: true }, content);
  }

  pop(): Content {
    const content = this.read({ register: Register.esp, constant: 0, isInMemory: true });
    this.moveStack(X86_WORD);
    return content;
  }

  /** Runs an instruction other than a return. A call is stepped over, and a branch is not taken. False if the way is lost. */
  step(instruction: Instruction): boolean {
    this.ip = instruction.next;
    switch (instruction.kind) {
      case 'push':
        this.push(this.read(instruction.operand));
        break;
      case 'pop':
        this.write(instruction.operand, this.pop());
        break;
      case 'assign':
        this.write(instruction.to, this.read(instruction.from));
        break;
      case 'leave':
        this.contents[Register.esp] = this.contents[Register.ebp];
        this.contents[Register.ebp] = this.pop();
        break;
      case 'call': {
        const target = this.targetOf(instruction);
        this.moveStack(target === undefined ? undefined : bytesPoppedIn(this.start.machine.memory)(target));
        for (const register of SCRATCH_REGISTERS) this.contents[register] = undefined;
        break;
      }
      case 'jump':
        this.ip = this.targetOf(instruction) ?? 0;
        break;
    }
    return this.ip !== 0;
  }

  targetOf({ operand }: { readonly operand: Operand | undefined }): Address | undefined {
    return this.valueOf(this.read(operand));
  }

  private sum({ register, constant }: Operand): number | undefined {
    const base = register === undefined ? 0 : this.valueOf(this.contents[register]);
    return base === undefined ? undefined : (base + constant) >>> 0;
  }
}

/** The registers on return from the function that is running at `registers.ip`.  */
export function returnFromNative(registers: FrameRegisters): FrameRegisters {
  const { memory, processor } = registers.machine;
  const instructionAt = instructionsIn(memory);
  const contents = processor.registerNames.slice(0, processor.firstVectorRegister).map((_, register) => ({ register }));
  // The shortest way is tried first, since it has the fewest calls to misjudge.
  const paths = [new Path(registers, registers.ip, contents, new Map())];
  const seen = new Set<string>();
  for (let path; seen.size < MOST_INSTRUCTIONS && (path = paths.shift());) {
    const instruction = seen.size < seen.add(`${path.ip} ${path.sp === undefined}`).size && instructionAt(path.ip);
    if (!instruction) continue;
    if (instruction.kind === 'return') {
      const caller = callerAfter(registers, path, instruction.poppedBytes);
      if (caller) return caller;
      continue;
    }
    if (instruction.kind === 'branch') paths.push(path.copy(path.targetOf(instruction) ?? 0));
    const afterHelper = instruction.kind === 'call' ? throughFrameHelper(memory, path, instruction) : undefined;
    if (afterHelper || path.step(instruction)) paths.push(afterHelper ?? path);
  }
  const place = prefixedHex(registers.ip);
  throw new DataError(
    memory.has(registers.ip)
      ? `the native code at ${place} cannot be followed to its return`
      : `the dump lacks the native code at ${place} (name its folder with --binaries)`,
  );
}

/** Undefined unless the `ret` leads behind a call. A function that never returns may have led the path astray. */
function callerAfter(start: FrameRegisters, path: Path, poppedBytes: number): FrameRegisters | undefined {
  const { memory, processor } = start.machine;
  const [slot, returnAddress] = [path.sp, path.pop()];
  if (slot === undefined || slot < start.sp || !returnAddress || !('address' in returnAddress)) return undefined;
  const ip = path.valueOf(returnAddress);
  if (ip === undefined || !followsCall(memory, ip)) return undefined;
  const caller = start.acrossCall();
  [caller.ip, caller.sp] = [ip, slot + X86_WORD + poppedBytes];
  for (const register of processor.calleeSaved) {
    const content = path.contents[register];
    if (content && 'address' in content) caller.restore(register, content.address);
    else if (content && 'register' in content) caller.move(register, start, content.register);
    else caller.lose(register);
  }
  return caller;
}

function followsCall(memory: Memory, address: Address): boolean {
  const isCallOf = (size: number): boolean => {
    const instruction = instructionsIn(memory)(address - size);
    return instruction?.kind === 'call' && instruction.next === address;
  };
  return CALL_SIZES.some(isCallOf);
}

/** The path after a call to a short function without branches, which may leave any stack behind it. */
function throughFrameHelper(
  memory: Memory,
  caller: Path,
  call: Instruction & { operand: Operand | undefined },
): Path | undefined {
  const path = caller.copy(caller.targetOf(call) ?? 0);
  path.push({ value: call.next });
  for (let count = 0; count < LONGEST_FRAME_HELPER; count++) {
    const instruction = instructionsIn(memory)(path.ip);
    if (instruction?.kind === 'return') {
      if (path.valueOf(path.pop()) !== call.next) return undefined;
      path.moveStack(instruction.poppedBytes);
      return path.copy(call.next);
    }
    if (!instruction || instruction.kind === 'branch' || !path.step(instruction)) return undefined;
  }
  return undefined;
}

/** How many bytes of arguments the function at an address pops. Undefined if no `ret` is found. */
const bytesPoppedIn = perOwner((memory: Memory) =>
  memoize((start: Address): number | undefined => {
    // A set is read in the order of its additions, and holds each place once.
    const places = new Set([start]);
    for (const place of places) {
      const instruction = places.size < MOST_INSTRUCTIONS ? instructionsIn(memory)(place) : undefined;
      if (instruction?.kind === 'return') return instruction.poppedBytes;
      if (instruction && instruction.kind !== 'jump') places.add(instruction.next);
      const operand = (instruction?.kind === 'jump' || instruction?.kind === 'branch') && instruction.operand;
      if (!operand || operand.register !== undefined) continue;
      const address = operand.constant >>> 0;
      places.add(operand.isInMemory ? (ifReadable(() => memory.u32(address)) ?? 0) : address);
    }
    return undefined;
  }),
);
