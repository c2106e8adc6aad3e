// Runs functions on a model of the processor, and unwinds before every instruction.
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ifReadable } from '../../../src/common/errors.js';
import { ARM64 } from '../../../src/images/unwind/arm64.js';
import { FrameRegisters } from '../../../src/images/unwind/frame-registers.js';
import { uncachedMemory } from '../../support/uncached-memory.js';

const [ENTRY, RECORD, CODE, STACK_TOP] = [0x100, 0x200, 0x1000, 0x20000];
const [RETURN_ADDRESS, SIGNATURE] = [0x7770n, 0x5an << 48n];
const [END, END_PART] = [0xe4, 0xe5];
const SAVED = ARM64.calleeSaved.map((register) => ARM64.registerNames[register]);
const bytes = Buffer.alloc(STACK_TOP + 0x100);
const ownName = (name) => (name === 'x29' ? 'fp' : name.replace(/^d/, 'v'));

/** An instruction of a prolog, from its text. `undo` is its twin in an epilog. */
function instruction(text: string) {
  const amount = BigInt(/#(-?\d+)/.exec(text)?.[1] ?? 0);
  const names = /^st[pr] (.*), \[/.exec(text)?.[1].split(', ').map(ownName) ?? [];
  const step = text.endsWith('!') ? amount : text.startsWith('sub') ? -amount : 0n;
  const slot = (r, index) => Number(r.sp + (step ? 0n : amount)) + 8 * index;
  const setsFrame = /^(mov|add) x29/.test(text);
  const sign = (r) => (r.lr ^= text === 'pacibsp' ? SIGNATURE : 0n);
  return {
    text,
    names,
    setsFrame,
    run(r) {
      r.sp += step;
      names.forEach((name, index) => bytes.writeBigUInt64LE(r[name], slot(r, index)));
      if (setsFrame) r.fp = r.sp + amount;
      sign(r);
    },
    undo(r) {
      if (setsFrame) r.sp = r.fp - amount;
      names.forEach((name, index) => (r[name] = bytes.readBigUInt64LE(slot(r, index))));
      r.sp -= step;
      sign(r);
    },
  };
}

function unwindAt(memory, r, index) {
  const [instructionPointer, stackPointer] = [CODE + 4 * index, Number(r.sp)];
  const thread = { registers: r, vectorRegisters: r, instructionPointer, stackPointer };
  return ARM64.unwind(FrameRegisters.ofThread({ processor: ARM64, memory, thread }), 0, ENTRY, true);
}

/** The body changes every register that was saved. `unwindData` is given the function's length. */
function expectUnwinding(prolog, epilog, unwindData: (length: number) => number, { allocates = false, from = 0 } = {}) {
  const initial = {
    ...Object.fromEntries(ARM64.registerNames.map((name, index) => [name, BigInt(0x1100 + index)])),
    sp: BigInt(STACK_TOP),
    lr: RETURN_ADDRESS,
  };
  const hasFrame = prolog.some(({ setsFrame }) => setsFrame);
  const body = (r) => {
    for (const name of prolog.flatMap(({ names }) => names)) if (name !== 'fp' || !hasFrame) r[name] = 0xdeadn;
    if (allocates && hasFrame) r.sp -= 64n;
  };
  const idle = () => {};
  const code = [...prolog.map(({ run }) => run), body, idle, ...epilog.map(({ undo }) => undo), idle];
  bytes.writeUInt32LE(CODE + 4 * from, ENTRY);
  bytes.writeUInt32LE(unwindData(code.length - from), ENTRY + 4);

  const r: any = { ...initial };
  const memory = uncachedMemory(bytes);
  code.forEach((run, index) => {
    if (index >= from) {
      const caller = unwindAt(memory, r, index);
      const values = ARM64.calleeSaved.map((register) => BigInt.asUintN(64, caller.value(register)!));
      expect([index, caller.ip, caller.sp, values]).toEqual([
        index,
        Number(RETURN_ADDRESS),
        STACK_TOP,
        SAVED.map((name) => initial[name]),
      ]);
    }
    run(r);
  });
}

describe('packed unwind data', () => {
  const HOMING = (at) => [0, 2, 4, 6].map((x) => `stp x${x}, x${x + 1}, [sp, #${at + 8 * x}]`).join('; ');
  // The prologs are as llvm-readobj --unwind lists them, but for the last two, which follow the format's description.
  it.each([
    [0xe00001, 'stp x29, lr, [sp, #-16]!; mov x29, sp'],
    [0x2620001, 'stp x19, x20, [sp, #-16]!; stp x29, lr, [sp, #-48]!; mov x29, sp'],
    [0x1a30001, 'stp x19, x20, [sp, #-32]!; stp x21, lr, [sp, #16]; sub sp, sp, #16'],
    [0x1220001, 'stp x19, x20, [sp, #-32]!; str lr, [sp, #16]'],
    [0xa00001, 'str lr, [sp, #-16]!'],
    [0x1804001, 'stp d8, d9, [sp, #-32]!; str d10, [sp, #16]; sub sp, sp, #16'],
    [0x1000001, 'sub sp, sp, #32'],
    [0x96010001, 'str x19, [sp, #-16]!; sub sp, sp, #4080; sub sp, sp, #704'],
    [
      0x1e652001,
      'stp x19, x20, [sp, #-64]!; stp x21, x22, [sp, #16]; str x23, [sp, #32]; stp d8, d9, [sp, #40]; ' +
        'sub sp, sp, #896; stp x29, lr, [sp, #0]; mov x29, sp',
    ],
    [
      0x5346001,
      'stp x19, x20, [sp, #-144]!; stp x21, x22, [sp, #16]; str lr, [sp, #32]; stp d8, d9, [sp, #40]; ' +
        `stp d10, d11, [sp, #56]; ${HOMING(72)}; sub sp, sp, #16`,
    ],
    [0x1210001, 'sub sp, sp, #16; stp x19, lr, [sp, #0]; sub sp, sp, #16'],
    [0xc00001, 'pacibsp; stp x29, lr, [sp, #-16]!; mov x29, sp'],
  ])('%i stands for %s', (word, text) => {
    const prolog = text.split('; ').map(instruction);
    const epilog = prolog.filter(({ text, setsFrame }) => !setsFrame && !/^stp x\d,/.test(text)).reverse();
    expectUnwinding(prolog, epilog, (length) => word + 4 * length);
  });
});

describe('an .xdata record', () => {
  const short = (code) => [code >> 8, code & 255];
  const subtract = (size) => [
    `sub sp, sp, #${size}`,
    size < 512 ? [size / 16] : size < 32768 ? short(0xc000 | (size / 16)) : [0xe0, 0, ...short(size / 16)],
  ];
  /** Stores that make their own room, and then those that use room which was made before. */
  const SAVES = [
    [
      [['stp x19, x20, [sp, #-32]!', [0x24]]],
      [
        ['stp x19, x20, [sp, #-48]!', [0x26]],
        ['stp x21, x22, [sp, #16]', [0xe6]],
      ],
      [['str x20, [sp, #-16]!', short(0xd421)]],
    ],
    [
      [['stp x23, x24, [sp, #-16]!', short(0xcd01)]],
      [subtract(32), ['stp x23, x24, [sp, #8]', short(0xc901)], ['str x25, [sp, #24]', short(0xd183)]],
    ],
    [[subtract(16), ['stp x27, lr, [sp, #0]', short(0xd700)]]],
    [
      [
        ['stp d8, d9, [sp, #-32]!', short(0xda03)],
        ['str d10, [sp, #16]', short(0xdc82)],
      ],
      [
        ['str d15, [sp, #-32]!', short(0xdee3)],
        ['stp d12, d13, [sp, #16]', short(0xd902)],
      ],
    ],
    [[['nop', [0xe3]]], [subtract(496)], [subtract(4096)], [subtract(65536)]],
    [
      [
        ['stp x29, lr, [sp, #-32]!', [0x83]],
        ['mov x29, sp', [0xe1]],
      ],
      [subtract(48), ['stp x29, lr, [sp, #16]', [0x42]], ['add x29, sp, #16', [0xe2, 2]]],
    ],
  ];
  const prologs = fc
    .tuple(fc.constantFrom([], [['pacibsp', [0xfc]]]), ...SAVES.map((choices) => fc.constantFrom([], ...choices)))
    .map((parts) => parts.flat() as [string, number[]][])
    // Once saved, lr is the body's to change, so it is saved only once.
    .filter((steps) => steps.filter(([text]) => text.includes('lr')).length < 2);

  function writeRecord(codes: number[], length, epilog: { index: number; start: number }, form) {
    const words = Math.ceil(codes.length / 4);
    const counts =
      form === 'single'
        ? [(1 << 21) | (epilog.index << 22) | (words << 27)]
        : form === 'scope'
          ? [(1 << 22) | (words << 27)]
          : [0, 1 | (words << 16)];
    const header = [
      counts[0] | length,
      ...counts.slice(1),
      ...(form === 'single' ? [] : [epilog.start | (epilog.index << 22)]),
    ];
    header.forEach((word, index) => bytes.writeInt32LE(word, RECORD + 4 * index));
    bytes.set([...codes, END, END, END], RECORD + 4 * header.length);
    return RECORD;
  }

  it('unwinds from every instruction of a function, and of a later part of one', () => {
    fc.assert(
      fc.property(prologs, fc.constantFrom('single', 'scope', 'extended'), fc.boolean(), (steps, form, isLaterPart) => {
        const prolog = steps.map(([text]) => instruction(text));
        const codes = [...(isLaterPart ? [END_PART] : []), ...steps.toReversed().flatMap(([, code]) => code), END];
        const epilogAt = (length) => ({ index: isLaterPart ? 1 : 0, start: length - prolog.length - 1 });
        expectUnwinding(prolog, prolog.toReversed(), (length) => writeRecord(codes, length, epilogAt(length), form), {
          allocates: true,
          from: isLaterPart ? prolog.length : 0,
        });
      }),
      { seed: 11, numRuns: 120 },
    );
  });

  it('throws only DataError for any bytes', () => {
    const r = Object.fromEntries(ARM64.registerNames.map((name) => [name, 0x400n]));
    const data = fc.oneof(fc.constant(RECORD), fc.nat(2 ** 32 - 1));
    let refused = 0;
    fc.assert(
      fc.property(data, fc.uint8Array({ minLength: 40, maxLength: 40 }), fc.nat(20), (word, record, index) => {
        const image = Buffer.alloc(0x1000);
        image.writeUInt32LE(CODE, ENTRY);
        image.writeUInt32LE(word, ENTRY + 4);
        image.set(record, RECORD);
        image[RECORD + 2] &= 0xf3;
        if (!ifReadable(() => unwindAt(uncachedMemory(image), r, index))) refused++;
      }),
      { seed: 12, numRuns: 300 },
    );
    expect(refused).toBeGreaterThan(30);
  });
});
