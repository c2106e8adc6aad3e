import type { Address } from '../../common/hex.js';
import { WORD_64 } from '../../common/sizes.js';
import type { OperatingSystem } from '../../minidump/dump.js';
import type { Memory } from '../../minidump/memory.js';
import { bytesAt, match } from './byte-pattern.js';
import type { InterleavedKind, Processor, StubCode, StubRegion } from './processor.js';
import { resolveCache, wideTokenTest } from './resolve-cache.js';
import { inlineStub } from './x64-inline.js';

/** The registers are in the order of their numbers in an instruction. */
const REGISTERS = 'rax rcx rdx rbx rsp rbp rsi rdi r8 r9 r10 r11 r12 r13 r14 r15'.split(' ');
const Rex = { mask: 0xf8, wide: 0x48, narrowUpper: 0x41, register: 4, base: 1 };
const Opcode = { store: 0x89, load: 0x8b, constant: 0xb8 };

/** Each operand is a word of the data, so its displacement is the stub page less a few bytes. */
const INTERLEAVED: readonly { kind: InterleavedKind; pattern: `${string}<distance:4>${string}`; shortBy: number }[] = [
  { kind: 'fixupPrecode', pattern: 'ff 25 <distance:4>  4c 8b 15 fb ?? 00 00  ff 25 fd ?? 00 00', shortBy: 6 },
  { kind: 'stubPrecode', pattern: '4c 8b 15 <distance:4>  ff 25 fb ?? 00 00', shortBy: 7 },
  { kind: 'callCounting', pattern: '48 8b 05 <distance:4>  66 ff 08  74 06  ff 25 f6 ?? 00 00  ff 25', shortBy: 7 },
];

interface Site {
  readonly memory: Memory;
  readonly address: Address;
  readonly bytes: Buffer;
  /** The number of the register that holds `this`. */
  readonly receiver: number;
}

const DECODERS: Readonly<Record<StubRegion, (site: Site) => StubCode | undefined>> = {
  interleaved: () => undefined,
  linked: (site) => shuffle(site) ?? wrapper(site),
  ...{ jump, lookup, dispatch, resolve, vtable, dynamicHelper, delayLoad },
};

export function x64(os: OperatingSystem, stubPageSize: number): Processor {
  const receiverRegister = os === 'windows' ? 'rcx' : 'rdi';
  const receiver = REGISTERS.indexOf(receiverRegister);
  return {
    receiverRegister,
    stubPageSize,
    interleavedSizes: { fixupPrecode: 24, stubPrecode: 24, callCounting: 24 },
    fixupOffset: 6,
    interleavedKind(memory, address) {
      const bytes = bytesAt(memory, address);
      return INTERLEAVED.find(({ pattern, shortBy }) => match(bytes, pattern)?.distance === stubPageSize - shortBy)
        ?.kind;
    },
    inlineStub: (memory, address) => inlineStub(memory, address, stubPageSize === 0),
    decode: (memory, address, region) => DECODERS[region](siteAt(memory, address, receiver)),
  };
}

function siteAt(memory: Memory, address: Address, receiver: number): Site {
  return { memory, address, receiver, bytes: bytesAt(memory, address) };
}

function jump({ bytes }: Site): StubCode | undefined {
  const stub = match(bytes, '48 b8 <target:8>  ff e0');
  return stub && { kind: 'jump', target: stub.target };
}

function lookup({ bytes }: Site): StubCode | undefined {
  const stub = match(bytes, '90  48 b8 <slot:4> <typeId:4>  50  48 b8 <resolver:8>  ff e0');
  return stub && { kind: 'lookup', token: stub };
}

function dispatch({ bytes, address }: Site): StubCode | undefined {
  const head = match(bytes, '48 b8 <expectedType:8>  48 39 ??  90  48 b8 <target:8>');
  if (!head) return undefined;
  const near = match(bytes, '0f 85 <distance:4>', head.end);
  const miss = near ? address + near.end + near.distance : match(bytes, '75 ??  ff e0  48 b8 <miss:8>', head.end)?.miss;
  return miss ? { kind: 'dispatch', expectedType: head.expectedType, target: head.target, miss } : undefined;
}

function resolve({ memory, address, bytes, receiver }: Site): StubCode | undefined {
  // A dispatch stub that misses enters further down, counts the miss, and jumps back to the start.
  const miss = match(bytes, '48 b8 <counter:8>  83 00 ff  7d <distance:1>');
  const stub = match(
    miss ? siteAt(memory, address + miss.end + miss.distance, receiver).bytes : bytes,
    `48 8b ??  52  49 ba <cache:8>  48 8b d0  48 c1 e8 0c  48 03 c2  48 35 <hash:4>  48 25 <mask:4>  4a 8b 04 10
     49 ba <slot:4> <typeId:4>  48 3b 50 <typeAt:1>  75 ??  4c 3b 50 <tokenAt:1>  75 ??  48 8b 40 <targetAt:1>`,
  );
  return stub && { kind: 'resolve', token: stub, cached: resolveCache(memory, stub, wideTokenTest(memory, stub)) };
}

function vtable({ bytes }: Site): StubCode | undefined {
  const chunk = match(bytes, '48 8b ??  48 8b 40 ??') ?? match(bytes, '48 8b ??  48 8b 80 ?? ?? ?? ??');
  if (!chunk) return undefined;
  const stub = match(bytes, 'ff 60 ??  <slot:4>', chunk.end) ?? match(bytes, 'ff a0 ?? ?? ?? ??  <slot:4>', chunk.end);
  return stub && { kind: 'vtable', token: { typeId: 0, slot: stub.slot } };
}

/** Saves the delegate in r11, moves each argument down, and jumps through a field of the delegate. */
function shuffle({ bytes, receiver }: Site): StubCode | undefined {
  const head = match(bytes, '48 8b c4');
  if (!head) return undefined;
  let nextReceiver: string | undefined;
  for (let move = moveAt(bytes, head.end); move && !nextReceiver; move = moveAt(bytes, move.end)) {
    if (move.to === receiver && move.from !== undefined) nextReceiver = REGISTERS[move.from];
  }
  for (let at = head.end; at < bytes.length; at++) {
    const tail = match(bytes, '4d 8b 53 <targetOffset:1>  49 83 c3 ??  ?? ff e2', at);
    if (tail) return { kind: 'shuffle', targetOffset: tail.targetOffset, nextReceiver };
  }
  return undefined;
}

/** Steps over the method table pointer of a box, or adds the hidden argument of shared generic code, or both. */
function wrapper({ memory, bytes }: Site): StubCode | undefined {
  let kind: 'unboxing' | 'instantiating' | undefined;
  for (let at = 0; ;) {
    const load = bytes[at] === Opcode.constant || match(bytes, '48 b8', at) ? constantAt(bytes, at) : undefined;
    if (load && match(bytes, 'ff e0', load.end)) return kind && { kind, target: load.value };
    if (load && match(bytes, '48 8b 00  ff e0', load.end)) return kind && { kind, target: memory.pointer(load.value) };

    const add = match(bytes, '48 83 ?? <amount:1>', at);
    const constant = constantAt(bytes, at);
    if (add?.amount === WORD_64) kind = 'unboxing';
    else if (constant) kind ??= 'instantiating';
    const instruction = add ?? constant ?? moveAt(bytes, at);
    if (!instruction) return undefined;
    at = instruction.end;
  }
}

/** Sets up arguments and jumps to a helper, or returns a value. A generic lookup tries its dictionary first. */
function dynamicHelper({ bytes, address }: Site): StubCode | undefined {
  for (let at = 0; ;) {
    const leave = match(bytes, 'e9 <distance:4>', at);
    if (leave) return { kind: 'dynamicHelper', target: address + leave.end + leave.distance };
    const isReturn = at > 0 && match(bytes, 'c3', at);
    if (isReturn) return { kind: 'dynamicHelper', target: undefined };
    const instruction =
      constantAt(bytes, at) ??
      moveAt(bytes, at) ??
      match(bytes, '48 8d 80 ?? ?? ?? ??', at) ??
      match(bytes, '48 85 c0  74 ??  c3', at) ??
      match(bytes, '48 81 b8 ?? ?? ?? ?? ?? ?? ?? ??  7e ??', at);
    if (!instruction) return undefined;
    at = instruction.end;
  }
}

function delayLoad({ memory, bytes }: Site): StubCode | undefined {
  const isThunkAt = (at: number): boolean => !!match(bytes, '6a ??  ff 35 ?? ?? ?? ??  ff 25', at);
  const cellIn = (name: string): StubCode => ({ kind: 'delayLoad', cell: (registers) => Number(registers[name]) });
  if (isThunkAt(0)) return cellIn('rax');
  const copy = moveAt(bytes, 0);
  if (copy?.from !== undefined && isThunkAt(copy.end)) return cellIn(REGISTERS[copy.from]);
  const clear = match(bytes, '33 c0');
  if (!clear || !isThunkAt(clear.end)) return undefined;
  return {
    kind: 'delayLoad',
    cell({ rsp }) {
      // The caller ran `call [rip+distance]`, whose last four bytes precede the return address.
      const returnAddress = memory.pointer(Number(rsp));
      return returnAddress + memory.i32(returnAddress - 4);
    },
  };
}

/** `mov register, constant`, which is shorter for a constant below 4 GB. */
function constantAt(bytes: Buffer, at: number): { value: number; end: number } | undefined {
  const isOpcode = (position: number): boolean => (bytes[position] & ~7) === Opcode.constant;
  if ((bytes[at] & Rex.mask) === Rex.wide) return isOpcode(at + 1) ? match(bytes, '?? ?? <value:8>', at) : undefined;
  const start = bytes[at] === Rex.narrowUpper ? at + 1 : at;
  const narrow = isOpcode(start) ? match(bytes, '?? <value:4>', start) : undefined;
  return narrow && { value: narrow.value >>> 0, end: narrow.end };
}

/** A move between registers, or a load through a register, for which `from` is undefined. */
function moveAt(bytes: Buffer, at: number): { to: number; from?: number; end: number } | undefined {
  const [rex, opcode, modRm] = bytes.subarray(at, at + 3);
  if (at + 3 > bytes.length || (rex & Rex.mask) !== Rex.wide) return undefined;
  const mode = modRm >> 6;
  const register = ((modRm >> 3) & 7) + (rex & Rex.register ? 8 : 0);
  const base = (modRm & 7) + (rex & Rex.base ? 8 : 0);
  if (mode === 3 && opcode === Opcode.store) return { to: base, from: register, end: at + 3 };
  if (opcode !== Opcode.load) return undefined;
  if (mode === 3) return { to: register, from: base, end: at + 3 };
  const displacementSize = [0, 1, 4][mode];
  return { to: register, end: at + 3 + displacementSize };
}
