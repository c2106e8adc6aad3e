// Few dumps stop a thread inside a prolog or an epilog. So real methods are run here, an instruction at a time, and the
// unwinder must find the caller at each one from the GC info alone.
import { describe, expect, it } from 'vitest';
import { ifReadable } from '../../../../src/common/errors.js';
import type { BuiltinRuntime } from '../../../../src/dac/builtin/builtin-runtime.js';
import type { CodeBlock } from '../../../../src/dac/builtin/code/code-block.js';
import { readX86Header } from '../../../../src/images/gc-info/x86/header.js';
import { FrameRegisters } from '../../../../src/images/unwind/frame-registers.js';
import { iced } from '../../../../src/images/unwind/x86/instructions.js';
import { X86Frame } from '../../../../src/images/unwind/x86/method-frame.js';
import { X86 } from '../../../../src/images/unwind/x86/processor.js';
import type { Memory } from '../../../../src/minidump/memory.js';
import { takeCensus } from '../../../support/code-agreement.js';
import { foreignDump, hasForeignDump } from '../../../support/foreign.js';
import { openProcess } from '../../../support/open-process.js';

const RETURN_ADDRESS = 0x1234;
const AT_ENTRY = { esp: 0xfff0_0000, ebp: 0xfff0_0100, ebx: 11, esi: 22, edi: 33 };
const SAVED = ['ebp', 'ebx', 'esi', 'edi'];

/** Knows the instructions that move the stack. */
class Machine {
  registers: Record<string, number> = { ...AT_ENTRY };
  readonly stack = new Map([[AT_ENTRY.esp, RETURN_ADDRESS]]);

  /** For `ret`, gives esp in the caller. */
  run(text: string): number | undefined {
    const { registers, stack } = this;
    const [, name, to, from] = /^(\w+) ?([^,]*),?(.*)$/.exec(text)!;
    const valueOf = (operand: string) => {
      const [, base, constant = '0'] = /^\[?(e\w\w)?\+?(-?\d+)?\]?$/.exec(operand) ?? [];
      return (registers[base] ?? 0) + Number(constant);
    };
    if (name === 'ret') return registers.esp + 4 + valueOf(to);
    if (name === 'push') stack.set((registers.esp -= 4), registers[to] ?? 0);
    else if (name === 'pop') registers[to] = stack.get((registers.esp += 4) - 4) ?? 0;
    else if (name === 'lea' || (name === 'mov' && /^e\w\w,e\w\w$/.test(`${to},${from}`))) registers[to] = valueOf(from);
    else if (to !== 'esp') return;
    else if (name === 'and') registers.esp = (registers.esp & valueOf(from)) >>> 0;
    else registers.esp += { add: 1, sub: -1 }[name]! * valueOf(from);
  }
}

function* instructions(memory: Memory, start: number, size: number) {
  const { Decoder, Formatter, FormatterSyntax } = iced();
  const bytes = new Uint8Array(size + 16);
  memory.read(start, bytes);
  const [decoder, formatter] = [new Decoder(32, bytes, 0), new Formatter(FormatterSyntax.Intel)];
  Object.assign(formatter, { numberBase: 10, signedImmediateOperands: true });
  for (let at = 0; at < size;) {
    const instruction = decoder.decode();
    yield { at, text: formatter.format(instruction) };
    at += instruction.length;
    instruction.free();
  }
  decoder.free();
  formatter.free();
}

describe.each(['8.0', '10.0'])('unwinding x86 code of .NET %s', (version) => {
  const file = `shop-${version}-win-x86.dmp`;

  it.skipIf(!hasForeignDump(file))('finds the caller at every instruction of prologs and epilogs', async () => {
    const { session, clr } = await openProcess(foreignDump(file).path, 'builtin');
    const runtime = clr.access as BuiltinRuntime;
    let machine: Machine;
    const memory: Memory = Object.create(clr.memory);
    const onStack = (address: number) => machine.stack.get(address) ?? 0;
    Object.assign(memory, { pointer: onStack, u32: onStack, word: (address: number) => BigInt(onStack(address)) });
    memory.u8 = (address) => clr.memory.u8(address);

    function callerAt(block: CodeBlock, offset: number): number[] {
      const registers = Object.fromEntries(SAVED.map((name) => [name, BigInt(machine.registers[name])]));
      const thread = { registers, instructionPointer: block.start + offset, stackPointer: machine.registers.esp };
      const frame = FrameRegisters.ofThread({ processor: X86, memory, thread });
      const caller = new X86Frame(frame, { ...block, offset }).caller();
      return [caller.ip, caller.sp, ...SAVED.map((name) => caller.pointer(X86.registerNames.indexOf(name)))];
    }

    const wrong: string[] = [];
    const kinds = new Set<string>();
    let checked = 0;
    for (const method of takeCensus(runtime).compiled) {
      const block = ifReadable(() => runtime.code.map.blockAt(runtime.code.method(method)!.nativeCode));
      // A trimmed dump lacks most precompiled code.
      if (!block || !clr.memory.has(block.start) || !clr.memory.has(block.start + block.size)) continue;
      const header = ifReadable(() => readX86Header(clr.memory, block.gcInfo, block.gcInfoVersion));
      if (!header) continue;
      const right = [RETURN_ADDRESS, AT_ENTRY.esp + 4 + header.poppedBytes, ...SAVED.map((name) => AT_ENTRY[name])];
      const runChecked = (start: number, size: number) => {
        for (const { at, text } of instructions(clr.memory, block.start + start, size)) {
          const isRight = String(callerAt(block, start + at)) === String(right);
          const callerSp = machine.run(text) ?? right[1];
          if (!isRight || callerSp !== right[1]) wrong.push(`${runtime.code.methodName(method)}+${start + at} ${text}`);
          checked++;
          if (/^(ret|jmp)/.test(text)) break;
        }
      };
      machine = new Machine();
      runChecked(0, header.prologSize);
      const inBody = machine.registers;
      // The body overwrites each register that the prolog has saved.
      for (const register of header.savedRegisters) inBody[X86.registerNames[register]] = 0;
      for (const start of header.epilogStarts) {
        machine.registers = { ...inBody };
        runChecked(start, header.epilogSize);
      }
      kinds.add(header.frame);
    }
    await session.close();
    expect(wrong.slice(0, 20)).toEqual([]);
    expect([...kinds]).toEqual(expect.arrayContaining(['esp', 'ebp']));
    expect(checked).toBeGreaterThan(500);
  });
});
