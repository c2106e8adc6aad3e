// Makes functions with their .eh_frame, runs them on a model of the processor, and unwinds before every instruction.
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ifReadable } from '../../../src/common/errors.js';
import { ARM64 } from '../../../src/images/unwind/arm64.js';
import { findDescription } from '../../../src/images/unwind/dwarf/eh-frame.js';
import { unwindByDescription } from '../../../src/images/unwind/dwarf/unwind.js';
import { FrameRegisters } from '../../../src/images/unwind/frame-registers.js';
import { interruptedBySignal } from '../../../src/images/unwind/signal-frames.js';
import { X64_UNIX } from '../../../src/images/unwind/x64.js';
import { uncachedMemory } from '../../support/uncached-memory.js';

const [HEADER, FRAMES, STACK_TOP, CODE, RETURN_ADDRESS] = [0x10, 0x100, 0xf00, 0x10000, 0x7770];
const i32 = (value) => [...Buffer.from(Int32Array.of(value).buffer)];
const uleb = (value) => (value < 128 ? [value] : [(value & 127) | 128, ...uleb(value >> 7)]);
const sleb = (value) => (value >= -64 && value < 64 ? [value & 127] : [(value & 127) | 128, ...sleb(value >> 7)]);
const sized = (bytes) => [...i32(bytes.length), ...bytes];
const block = (...bytes) => [bytes.length, ...bytes];

const X64 = {
  processor: X64_UNIX,
  sp: ['rsp', 7],
  fp: ['rbp', 6],
  returnColumn: 16,
  initial: [0x0c, 7, 8, 0x90, 1],
  saved: [
    ['rbx', 3],
    ['r12', 12],
    ['r15', 15],
  ],
  scratch: ['rdx', 1],
};
const A64 = {
  processor: ARM64,
  sp: ['sp', 31],
  fp: ['fp', 29],
  returnColumn: 30,
  initial: [0x0c, 31, 0],
  saved: [
    ['lr', 30],
    ['x28', 28],
    ['v8', 72],
  ],
  scratch: ['x1', 1],
};

/** Three functions that share a CIE. The one in the middle has `instructions`. */
function makeImage(cpu, instructions: number[], length: number, augmentation = 'zR') {
  const image = Buffer.alloc(0x1000);
  const data = augmentation === 'zPLR' ? [0x9b, ...i32(0), 0x1b, 0x1b] : [0x1b];
  const text = [...Buffer.from(`${augmentation}\0`)];
  const frames = sized([...i32(0), 1, ...text, 1, ...sleb(-8), cpu.returnColumn, ...block(...data), ...cpu.initial]);
  const table = [CODE - 0x100, CODE, CODE + length + 0x100].flatMap((start) => {
    const at = FRAMES + frames.length;
    const own = augmentation === 'zPLR' ? block(...i32(0)) : block();
    const body = start === CODE ? instructions : [0x07, cpu.returnColumn];
    frames.push(
      ...sized([...i32(at + 4 - FRAMES), ...i32(start - at - 8), ...i32(start === CODE ? length : 8), ...own, ...body]),
    );
    return [...i32(start - HEADER), ...i32(at - HEADER)];
  });
  image.set([1, 0x1b, 0x03, 0x3b, ...i32(FRAMES - HEADER - 4), ...i32(3), ...table], HEADER);
  image.set(frames, FRAMES);
  return image;
}

function frameAt(cpu, memory, r, ip) {
  const registers = Object.fromEntries(Object.entries<number>(r).map(([name, value]) => [name, BigInt(value)]));
  const thread = { registers, vectorRegisters: registers, instructionPointer: ip, stackPointer: r[cpu.sp[0]] };
  return FrameRegisters.ofThread({ processor: cpu.processor, memory, thread });
}

function unwindAt(cpu, memory, r, ip) {
  const description = findDescription(memory, HEADER, ip);
  return description && unwindByDescription(frameAt(cpu, memory, r, ip), description, ip);
}

const shapes = fc.record({
  styles: fc.array(fc.constantFrom('unsaved', 'short', 'extended', 'signed', 'expression', 'register'), {
    minLength: 3,
    maxLength: 3,
  }),
  frame: fc.constantFrom('none', 'register', 'signed', 'expression'),
  size: fc.constantFrom(8, 136, 1024),
  spacing: fc.constantFrom(1, 63, 200, 300, 70_000),
  augmentation: fc.constantFrom('zR', 'zPLR'),
});

/** Each instruction has its effect, and the call frame instructions that hold once it has run. */
function makeFunction(cpu, { styles, frame, size, spacing, augmentation }) {
  const [[sp, spColumn], [fp, fpColumn]] = [cpu.sp, cpu.fp];
  const pushed: { name: string; column: number; depth: number }[] = [];
  const code: { run(r, image): unknown; cfi: number[] }[] = [];
  const add = (run, ...cfi) => code.push({ run, cfi });
  let depth = cpu === X64 ? 8 : 0;
  const push = ([name, column], style) => {
    pushed.unshift({ name, column, depth: (depth += 8) });
    const rule = {
      short: column < 64 ? [0x80 | column, depth / 8] : [0x05, column, depth / 8],
      extended: [0x05, column, depth / 8],
      signed: [0x11, column, ...sleb(depth / 8)],
      expression: [0x10, column, ...block(0x08, depth, 0x1c)],
    }[style];
    add((r, image) => image.writeBigUInt64LE(BigInt(r[name]), (r[sp] -= 8)), 0x0e, depth, ...rule);
    add((r) => (r[name] = 0xdead));
  };
  const moved = cpu.saved[styles.indexOf('register')];
  cpu.saved.forEach(
    (register, index) => ['unsaved', 'register'].includes(styles[index]) || push(register, styles[index]),
  );
  if (moved && moved[0] !== 'v8') {
    add((r) => (r[cpu.scratch[0]] = r[moved[0]]), 0x09, moved[1], cpu.scratch[1]);
    add((r) => (r[moved[0]] = 0xdead));
  }
  if (frame !== 'none') {
    push(cpu.fp, 'short');
    const rule = {
      register: [0x0d, fpColumn],
      signed: [0x12, fpColumn, ...sleb(-depth / 8)],
      expression: [0x0f, ...block(0x70 + fpColumn, 0, 0x23, depth)],
    };
    add((r) => (r[fp] = r[sp]), ...rule[frame]);
  }
  add((r) => (r[sp] -= size), ...(frame === 'none' ? [0x0e, ...uleb(depth + size)] : []));
  // An epilog in the middle, after which the body goes on as it was before it.
  let body;
  add((r) => ((body = { ...r }), (r[sp] += size)), 0x0a, 0x0c, spColumn, depth);
  for (const { name, column, depth } of pushed) {
    const restore = column < 64 ? [0xc0 | column] : [0x06, column];
    add((r, image) => (r[name] = Number(image.readBigUInt64LE((r[sp] += 8) - 8))), 0x0e, depth - 8, ...restore);
  }
  add((r) => Object.assign(r, body), 0x0b);
  add(() => {});

  const advance =
    spacing < 64
      ? [0x40 | spacing]
      : spacing < 256
        ? [2, spacing]
        : spacing < 65_536
          ? [3, ...i32(spacing).slice(0, 2)]
          : [4, ...i32(spacing)];
  const image = makeImage(
    cpu,
    code.flatMap(({ cfi }) => [...advance, ...cfi]),
    code.length * spacing,
    augmentation,
  );
  const r = Object.fromEntries(cpu.processor.registerNames.map((name, index) => [name, 0x1100 + index]));
  Object.assign(r, cpu === X64 ? { rsp: STACK_TOP - 8 } : { sp: STACK_TOP, lr: RETURN_ADDRESS });
  if (cpu === X64) image.writeUInt32LE(RETURN_ADDRESS, STACK_TOP - 8);
  return { code, image, r };
}

describe.each([
  ['x64', X64],
  ['arm64', A64],
])('.eh_frame on %s', (_, cpu) => {
  const { calleeSaved, registerNames } = cpu.processor;

  it('gives the caller from every instruction', () => {
    fc.assert(
      fc.property(shapes, (shape) => {
        const { code, image, r } = makeFunction(cpu, shape);
        const initial = calleeSaved.map((register) => r[registerNames[register]]);
        code.forEach(({ run }, index) => {
          const caller = unwindAt(cpu, uncachedMemory(image), r, CODE + (index + 1) * shape.spacing - 1)!;
          const values = calleeSaved.map((register) => Number(BigInt.asUintN(64, caller.value(register)!)));
          expect([index, caller.ip, caller.sp, values]).toEqual([index, RETURN_ADDRESS, STACK_TOP, initial]);
          run(r, image);
        });
      }),
      { seed: 21, numRuns: 60 },
    );
  });

  it('finds no function between two, and no caller where the return address is undefined', () => {
    const memory = uncachedMemory(makeImage(cpu, [], 16));
    const starts = [-0x101, -0x100, -1, 0, 15, 16, 0x110, 0x118].map(
      (at) => findDescription(memory, HEADER, CODE + at)?.start,
    );
    expect(starts).toEqual([undefined, CODE - 0x100, undefined, CODE, CODE, undefined, CODE + 0x110, undefined]);
    expect(unwindAt(cpu, memory, { [cpu.sp[0]]: STACK_TOP }, CODE - 0x100)).toBeUndefined();
  });

  it('throws only DataError when its bytes are damaged', () => {
    const changes = fc.array(
      fc.tuple(
        fc.oneof(fc.integer({ min: HEADER, max: HEADER + 36 }), fc.integer({ min: FRAMES, max: FRAMES + 140 })),
        fc.nat(255),
      ),
      { minLength: 1, maxLength: 6 },
    );
    let refused = 0;
    fc.assert(
      fc.property(shapes, changes, (shape, bytes) => {
        const { code, image, r } = makeFunction(cpu, shape);
        for (const [at, value] of bytes) image[at] = value;
        const memory = uncachedMemory(image);
        if (!ifReadable(() => unwindAt(cpu, memory, r, CODE + (code.length - 1) * shape.spacing))) refused++;
      }),
      { seed: 22, numRuns: 400 },
    );
    expect(refused).toBeGreaterThan(50);
  });
});

it("evaluates the linker's expression for a PLT entry, which pushes a word after 11 of its 16 bytes", () => {
  const image = makeImage(X64, [0x0f, ...block(0x77, 8, 0x80, 0, 0x3f, 0x1a, 0x3b, 0x2a, 0x33, 0x24, 0x22)], 32);
  const sizes = [0, 10, 11, 16].map(
    (at) => unwindAt(X64, uncachedMemory(image), { rsp: 0x800 }, CODE + at)!.sp - 0x800,
  );
  expect(sizes).toEqual([8, 8, 16, 8]);
});

describe('a signal frame', () => {
  // The offsets are those of ucontext_t in the kernel's rt_sigframe.
  const X64_SLOTS = { r8: 40, rdi: 104, rbx: 128, rax: 144, rsp: 160, rip: 168 };
  const A64_SLOTS = { x0: 312, x19: 464, lr: 552, sp: 560, pc: 568 };

  function expectRestored(slots, image, unwind) {
    for (const offset of Object.values<number>(slots)) image.writeUInt32LE(0x5000 + offset, 0x800 + offset);
    const expected = Object.entries<number>(slots).map(([name, offset]) => [name, BigInt(0x5000 + offset)]);
    expect(unwind(uncachedMemory(image)).known()).toMatchObject(Object.fromEntries(expected));
  }

  it('restores scratch registers too, by its unwind data', () => {
    const fromSp = (offset) => [0x77, ...sleb(offset)];
    const columns = { r8: 8, rdi: 5, rbx: 3, rax: 0, rsp: 7, rip: 16 };
    const rules = Object.entries(columns).flatMap(([name, column]) => [
      0x10,
      column,
      ...block(...fromSp(X64_SLOTS[name])),
    ]);
    const image = makeImage(X64, [0x0f, ...block(...fromSp(160), 0x06), ...rules], 16, 'zRS');
    expectRestored(X64_SLOTS, image, (memory) => unwindAt(X64, memory, { rsp: 0x800 }, CODE));
  });

  it.each([
    ['x64', X64, X64_SLOTS, '48c7c00f0000000f05'],
    ['arm64', A64, A64_SLOTS, '681180d2010000d4'],
  ])('is known by its code on %s', (_, cpu, slots, code) => {
    const image = Buffer.alloc(0x1000);
    image.write(code, 0x40, 'hex');
    const at = (memory, ip) => interruptedBySignal(frameAt(cpu, memory, { [cpu.sp[0]]: 0x800 }, ip));
    expectRestored(slots, image, (memory) => at(memory, 0x40));
    expect(at(uncachedMemory(image), 0x44)).toBeUndefined();
  });
});
