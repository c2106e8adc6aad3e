// Makes functions from a seed, runs them on a model of the processor, and unwinds before every instruction.
import { describe, expect, it } from 'vitest';
import { DataError } from '../../../src/common/errors.js';
import { FrameRegisters } from '../../../src/images/unwind/frame-registers.js';
import { X64_UNIX, X64_WINDOWS } from '../../../src/images/unwind/x64.js';

const [RAX, RSP, RBP] = [0, 4, 5];
const [ENTRY, INFO, PARENT_INFO, CODE, RETURN_ADDRESS, STACK_TOP] = [0x100, 0x200, 0x400, 0x1000, 0x7777, 0xc0000];
const bytes = Buffer.alloc(STACK_TOP + 0x1000);
const u32 = (value) => [value & 255, (value >> 8) & 255, (value >> 16) & 255, value >>> 24];
const slots32 = (value) => [value & 0xffff, value >>> 16];
const shortOp = (opcode, register) => (register < 8 ? [opcode + register] : [0x41, opcode + register - 8]);
const store = (address, value) => bytes.writeBigUInt64LE(BigInt(value), address);
const load = (address) => Number(bytes.readBigUInt64LE(address));

// An instruction has its bytes, its effect on the registers, and in a prolog its unwind code: operation, operand, slots.
const push = (register) => ({
  code: shortOp(0x50, register),
  run: (r) => store((r[RSP] -= 8), r[register]),
  unwind: [0, register],
});
const pop = (register) => ({ code: shortOp(0x58, register), run: (r) => (r[register] = load((r[RSP] += 8) - 8)) });
const allocate = (size) => ({
  code: [0x48, 0x81, 0xec, ...u32(size)],
  run: (r) => (r[RSP] -= size),
  unwind: size <= 128 ? [2, size / 8 - 1] : size < 0x80000 ? [1, 0, size / 8] : [1, 1, ...slots32(size)],
});
const release = (size) => ({
  code: size < 128 ? [0x48, 0x83, 0xc4, size] : [0x48, 0x81, 0xc4, ...u32(size)],
  run: (r) => (r[RSP] += size),
});
const setFrame = (offset) => ({
  code: [0x48, 0x8d, 0xac, 0x24, ...u32(offset)],
  run: (r) => (r[RBP] = r[RSP] + offset),
  unwind: offset <= 240 ? [3, 0] : [11, 0, ...slots32(offset / 16)],
});
const releaseByFrame = (offset) => ({
  code: offset < 128 ? [0x48, 0x8d, 0x65, offset] : [0x48, 0x8d, 0xa5, ...u32(offset)],
  run: (r) => (r[RSP] = r[RBP] + offset),
});
const save = (register, offset, isFar) => ({
  code: [0x48 | ((register >> 3) << 2), 0x89, 0x84 | ((register & 7) << 3), 0x24, ...u32(offset)],
  run: (r) => store(r[RSP] + offset, r[register]),
  unwind: isFar ? [5, register, ...slots32(offset)] : [4, register, offset / 8],
});
const work = (run) => ({ code: [0x90], run });
const idle = (...code) => ({ code, run() {} });

const EXITS = [[0xc3], [0xf3, 0xc3], [0xc2, 0, 0], [0xe9, ...u32(0x5000)], [0xff, 0x25, ...u32(0)], [0x48, 0xff, 0xe0]];
/** Jumps that stay in the function: to the next instruction, and through a switch table. */
const NO_EXITS = [
  [0xeb, 0],
  [0xe9, ...u32(0)],
  [0xff, 0xe0],
];

function seeded(seed) {
  const below = (limit) => Math.floor(((seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32) * limit);
  return { below, pick: (choices) => choices[below(choices.length)] };
}

function makeFunction({ below, pick }, calleeSaved) {
  const hasFrame = below(2) === 0;
  const pushed = calleeSaved.filter((register) => (register === RBP && hasFrame) || below(2) === 0);
  const moved = calleeSaved.filter((register) => !pushed.includes(register)).slice(0, below(2));
  const size = pick([16, 64, 128, 144, 4096, 0x80000]);
  const frameOffset = pick([0, 16, 240, 256, size].filter((offset) => offset <= size));
  let frameBase;
  const prolog = [
    ...pushed.map(push),
    allocate(size),
    ...moved.map((register) => save(register, 8, below(2) === 0)),
    ...(hasFrame ? [setFrame(frameOffset)] : []),
  ];
  const rest = [
    work((r) => (frameBase = r[RSP])),
    ...[...pushed, ...moved]
      .filter((it) => !hasFrame || it !== RBP)
      .map((register) => work((r) => (r[register] = 0xdead))),
    ...(hasFrame ? [work((r) => (r[RSP] -= 0x120))] : []),
    idle(...pick(NO_EXITS)),
    ...moved.map((register) => work((r) => (r[register] = load(frameBase + 8)))),
    hasFrame ? releaseByFrame(size - frameOffset) : release(size),
    ...pushed.toReversed().map(pop),
    idle(...pick(EXITS)),
  ];
  return { prolog, rest, frame: hasFrame ? RBP | (Math.min(15, frameOffset / 16) << 4) : 0 };
}

function unwindInfo(prolog, frame, chainedEntry = []) {
  let end = 0;
  const codes = prolog.map(({ code, unwind: [operation, operand, ...extra] }) => [
    (end += code.length) | (operation << 8) | (operand << 12),
    ...extra,
  ]);
  const slots = codes.toReversed().flat();
  const padded = slots.length % 2 ? [...slots, 0] : slots;
  const header = [chainedEntry.length ? 0x21 : 1, end, slots.length, frame];
  return [...header, ...padded.flatMap((slot) => [slot & 255, slot >> 8]), ...chainedEntry];
}

function unwindAt(processor, ip, values, entry = ENTRY) {
  // Without a page cache, since the stack changes at every step.
  const memory: any = {
    u8: (at) => bytes[at],
    u16: (at) => bytes.readUInt16LE(at),
    u32: (at) => bytes.readUInt32LE(at),
    i32: (at) => bytes.readInt32LE(at),
    word: (at) => bytes.readBigUInt64LE(at),
    pointer: load,
  };
  const registers = Object.fromEntries(values.map((value, index) => [processor.registerNames[index], BigInt(value)]));
  const thread = { registers, instructionPointer: ip, stackPointer: values[RSP] };
  return processor.unwind(FrameRegisters.ofThread({ processor, memory, thread }), 0, entry, true);
}

function checkFunction(processor, seed, isChained) {
  const calleeSaved = processor.calleeSaved.filter((register) => register < 16);
  const { prolog, rest, frame } = makeFunction(seeded(seed), calleeSaved);
  const code = [...prolog, ...rest].flatMap((instruction) => instruction.code);
  const bodyStart = CODE + prolog.flatMap((instruction) => instruction.code).length;
  const end = CODE + code.length;
  const first = [...u32(CODE), ...u32(isChained ? bodyStart : end), ...u32(PARENT_INFO)];
  bytes.set(code, CODE);
  bytes.set([...first, ...u32(bodyStart), ...u32(end), ...u32(INFO)], ENTRY);
  bytes.set(unwindInfo(prolog, frame), PARENT_INFO);
  bytes.set(unwindInfo([], frame, first), INFO);

  const atEntry = Array.from({ length: 16 }, (_, register) =>
    register === RSP ? STACK_TOP - 8 : 0x1111 * (register + 1),
  );
  store(atEntry[RSP], RETURN_ADDRESS);
  const expected = {
    ...Object.fromEntries(
      calleeSaved.map((register) => [processor.registerNames[register], BigInt(atEntry[register])]),
    ),
    rsp: BigInt(STACK_TOP),
    rip: BigInt(RETURN_ADDRESS),
  };
  const values = [...atEntry];
  let ip = CODE;
  for (const instruction of [...prolog, ...rest]) {
    const entry = isChained && ip >= bodyStart ? ENTRY + first.length : ENTRY;
    expect(unwindAt(processor, ip, values, entry).known(), `seed ${seed}, offset ${ip - CODE}`).toEqual(expected);
    instruction.run(values);
    ip += instruction.code.length;
  }
}

function install(info) {
  bytes.fill(0x90, CODE, CODE + 0x100).set([...u32(CODE), ...u32(CODE + 0x100), ...u32(INFO)], ENTRY);
  bytes.set(info, INFO);
  return Array.from({ length: 16 }, (_, register) => (register === RSP ? STACK_TOP : 0));
}

describe('the x64 unwinder', () => {
  it.each([
    ['Unix', X64_UNIX, false],
    ['Windows', X64_WINDOWS, false],
    ['chained', X64_WINDOWS, true],
  ])("finds the caller's registers at every instruction of %s functions", (_, processor, isChained) => {
    for (let seed = 1; seed <= 150; seed++) checkFunction(processor, seed * 7919, isChained);
  });

  it('does not take a scratch register that was pushed to make room for a saved one', () => {
    const caller = unwindAt(X64_UNIX, CODE + 8, install(unwindInfo([push(RAX)], 0)));
    expect([caller.sp, caller.value(RAX)]).toEqual([STACK_TOP + 16, undefined]);
  });

  it('tells where a vector register was saved', () => {
    const caller = unwindAt(X64_WINDOWS, CODE + 8, install(unwindInfo([{ code: [0], unwind: [8, 6, 2] }], 0)));
    expect(caller.savedAt(X64_WINDOWS.registerNames.indexOf('xmm6'))).toBe(STACK_TOP + 32);
  });

  it('takes IP and SP from a machine frame', () => {
    const values = install(unwindInfo([{ code: [], unwind: [10, 1] }], 0));
    store(STACK_TOP + 8, 0x1234);
    store(STACK_TOP + 32, 0x5678);
    expect(unwindAt(X64_WINDOWS, CODE, values)).toMatchObject({ ip: 0x1234, sp: 0x5678 });
  });

  it.each([
    ['an unknown version', [5, 0, 0, 0]],
    ['an unknown operation', [1, 0, 1, 0, 0, 0x0f]],
    ['an operation that lacks its slots', [1, 0, 1, 0, 0, 0x01]],
    ['a chain that leads to itself', [0x21, 0, 0, 0, ...u32(CODE), ...u32(CODE + 1), ...u32(INFO)]],
  ])('refuses %s', (_, info) => {
    expect(() => unwindAt(X64_UNIX, CODE, install(info))).toThrow(DataError);
  });
});
