// The stubs of x86, from vm/i386. An operand in memory is an absolute address, and `this` is in ecx.
import type { Address } from '../../common/hex.js';
import type { Memory } from '../../minidump/memory.js';
import { bytesAt, match } from './byte-pattern.js';
import type { DispatchToken, InlineStub, InterleavedKind, Processor, StubCode, StubRegion } from './processor.js';
import { resolveCache } from './resolve-cache.js';

const WORD = 4;
const REGISTERS = 'eax ecx edx ebx esp ebp esi edi'.split(' ');
const ECX = REGISTERS.indexOf('ecx');
const MOVE_TO_EAX = 0xb8;
const LONGEST_WRAPPER = 64;
/** A token holds a type id above a slot. With the top bit set, it holds half the address of the two. */
const Token = { slotBits: 16, isFat: 0x8000_0000 };

/** The first operand of each is the start of its data. */
const INTERLEAVED: readonly { kind: InterleavedKind; pattern: `${string}<data:4>${string}` }[] = [
  { kind: 'fixupPrecode', pattern: 'ff 25 <data:4>  a1 ?? ?? ?? ??  ff 25' },
  { kind: 'stubPrecode', pattern: 'a1 <data:4>  ff 25' },
  { kind: 'callCounting', pattern: 'a1 <data:4>  66 ff 08  74' },
];

interface Site {
  readonly memory: Memory;
  readonly address: Address;
  readonly bytes: Buffer;
}

const DECODERS: Readonly<Record<StubRegion, (site: Site) => StubCode | undefined>> = {
  interleaved: () => undefined,
  linked: (site) => shuffle(site) ?? wrapper(site),
  ...{ jump, lookup, dispatch, resolve, vtable, dynamicHelper, delayLoad },
};

export function x86(stubPageSize: number): Processor {
  return {
    receiverRegister: 'ecx',
    stubPageSize,
    interleavedSizes: { fixupPrecode: 24, stubPrecode: 24, callCounting: 24 },
    fixupOffset: 6,
    interleavedKind(memory, address) {
      const bytes = bytesAt(memory, address);
      return INTERLEAVED.find(({ pattern }) => match(bytes, pattern)?.data === ((address + stubPageSize) | 0))?.kind;
    },
    inlineStub: (memory, address) => inlineStub(siteAt(memory, address)),
    decode: (memory, address, region) => DECODERS[region](siteAt(memory, address)),
  };
}

function siteAt(memory: Memory, address: Address): Site {
  return { memory, address, bytes: bytesAt(memory, address) };
}

/** Where a jump leads that ends at `end`. */
function targetOf({ address }: Site, { end, distance }: { end: number; distance: number }): Address {
  return (address + end + distance) >>> 0;
}

/** `jmp target`, or `jmp [cell]`. */
function jumpAt(site: Site, at: number): Address | undefined {
  const direct = match(site.bytes, 'e9 <distance:4>', at);
  if (direct) return targetOf(site, direct);
  const indirect = match(site.bytes, 'ff 25 <cell:4>', at);
  return indirect && site.memory.pointer(indirect.cell >>> 0);
}

function tokenOf(memory: Memory, token: number): DispatchToken {
  if (!(token & Token.isFat)) return { typeId: token >>> Token.slotBits, slot: token % 2 ** Token.slotBits };
  const fat = (token << 1) >>> 0;
  return { typeId: memory.u32(fat), slot: memory.u32(fat + WORD) };
}

/** Before .NET 10 an entry for native callers, and a precode that swaps `this` with the return buffer, are such. */
function inlineStub(site: Site): InlineStub | undefined {
  const { bytes } = site;
  const entry = match(bytes, '?? <data:4>  e9 <distance:4>');
  // When its delegate is collected, the thunk is rewritten to pass the block to a function that reports it.
  if (entry)
    return {
      kind: 'reversePInvoke',
      data: entry.data >>> 0,
      target: targetOf(site, entry),
      isCollected: bytes[0] !== MOVE_TO_EAX,
    };
  const swap = match(bytes, '89 c8  89 d1  89 c2  90  e9 <distance:4>');
  return (
    swap && {
      kind: 'returnBuffer',
      methodDesc: bytes.length < swap.end + WORD ? 0 : bytes.readUInt32LE(swap.end),
      target: targetOf(site, swap),
    }
  );
}

function jump(site: Site): StubCode | undefined {
  const stub = match(site.bytes, 'e9 <distance:4>');
  return stub && { kind: 'jump', target: targetOf(site, stub) };
}

function lookup({ memory, bytes }: Site): StubCode | undefined {
  const stub = match(bytes, '50  68 <token:4>  e9');
  return stub && { kind: 'lookup', token: tokenOf(memory, stub.token) };
}

function dispatch(site: Site): StubCode | undefined {
  const head = match(site.bytes, '81 39 <expectedType:4>  0f 85 <distance:4>');
  const target = head && jumpAt(site, head.end);
  return head && target
    ? { kind: 'dispatch', expectedType: head.expectedType >>> 0, target, miss: targetOf(site, head) }
    : undefined;
}

function resolve({ memory, bytes }: Site): StubCode | undefined {
  // A dispatch stub that misses enters just before the start, where the miss is counted.
  const miss = match(bytes, '83 2d ?? ?? ?? ?? 01  7c ??');
  const stub = match(
    bytes,
    `50  8b 01  52  8b d0  c1 e8 0c  03 c2  35 <hash:4>  25 <mask:4>  8b 80 <cache:4>
     3b 10  75 ??  81 78 <tokenAt:1> <token:4>  75 ??  8b 40 <targetAt:1>`,
    miss?.end,
  );
  if (!stub) return undefined;
  const isToken = (address: Address): boolean => memory.i32(address) === stub.token;
  const cached = resolveCache(memory, { ...stub, cache: stub.cache >>> 0, typeAt: 0 }, isToken);
  return { kind: 'resolve', token: tokenOf(memory, stub.token), cached };
}

function vtable({ bytes }: Site): StubCode | undefined {
  const chunk = match(bytes, '8b 01  8b 40 ??') ?? match(bytes, '8b 01  8b 80 ?? ?? ?? ??');
  const stub =
    chunk && (match(bytes, 'ff 60 ??  <slot:4>', chunk.end) ?? match(bytes, 'ff a0 ?? ?? ?? ??  <slot:4>', chunk.end));
  return stub && { kind: 'vtable', token: { typeId: 0, slot: stub.slot } };
}

/** Saves the delegate in eax or on the stack, moves each argument down, and jumps through a field of the delegate. */
function shuffle({ bytes }: Site): StubCode | undefined {
  const head = match(bytes, '8b c1') ?? match(bytes, '51');
  if (!head) return undefined;
  const move = moveAt(bytes, head.end);
  const nextReceiver = move?.to === ECX ? REGISTERS[move.from] : undefined;
  for (let at = head.end; at < bytes.length; at++) {
    const tail = match(bytes, '83 c0 <targetOffset:1>  ff 20', at);
    if (tail) return { kind: 'shuffle', targetOffset: tail.targetOffset, nextReceiver };
  }
  return undefined;
}

/** Steps over the method table pointer of a box, or adds the hidden argument of shared generic code, or both. */
function wrapper(site: Site): StubCode | undefined {
  let kind: 'unboxing' | 'instantiating' | undefined;
  for (let at = 0; at < LONGEST_WRAPPER;) {
    const target = jumpAt(site, at);
    if (target !== undefined) return kind && { kind, target };
    const add = match(site.bytes, '83 c1 04', at);
    const instruction = add ?? argumentAt(site.bytes, at);
    if (!instruction) return undefined;
    kind = add ? 'unboxing' : (kind ?? 'instantiating');
    at = instruction.end;
  }
  return undefined;
}

/** Sets up arguments and jumps to a helper, or returns a value. A generic lookup tries its dictionary first. */
function dynamicHelper(site: Site): StubCode | undefined {
  const { bytes } = site;
  for (let at = 0; ;) {
    const leave = match(bytes, 'e9 <distance:4>', at);
    if (leave) return { kind: 'dynamicHelper', target: targetOf(site, leave) };
    if (at > 0 && match(bytes, 'c3', at)) return { kind: 'dynamicHelper', target: undefined };
    const instruction =
      argumentAt(bytes, at) ??
      firstMatch(bytes, at, [
        'a1 ?? ?? ?? ??',
        '8d 80 ?? ?? ?? ??',
        '85 c0  74 ??  c3',
        '81 b8 ?? ?? ?? ?? ?? ?? ?? ??  7e ??',
      ]);
    if (!instruction) return undefined;
    at = instruction.end;
  }
}

function delayLoad({ memory, bytes }: Site): StubCode | undefined {
  const clear = match(bytes, '33 c0');
  if (!match(bytes, '6a ??  ff 35 ?? ?? ?? ??  ff 25', clear?.end)) return undefined;
  // The caller ran `call [cell]`, whose last four bytes precede the return address.
  return { kind: 'delayLoad', cell: ({ esp }) => memory.u32(memory.pointer(Number(esp)) - WORD) };
}

/** An instruction that sets a register or pushes an argument, for which a stub may pop the return address into eax. */
function argumentAt(bytes: Buffer, at: number): { end: number } | undefined {
  const constants = ['b8', 'b9', 'ba', '68'].map((opcode) => `${opcode} ?? ?? ?? ??`);
  const loads = ['8b 11', '8b 00', '8b 41 ??', '8b 40 ??', '8b 81 ?? ?? ?? ??', '8b 80 ?? ?? ?? ??'];
  return moveAt(bytes, at) ?? firstMatch(bytes, at, [...constants, ...loads, '58', '50', 'ff 31']);
}

function firstMatch(bytes: Buffer, at: number, patterns: readonly string[]): { end: number } | undefined {
  return patterns.map((pattern) => match(bytes, pattern, at)).find((found) => found !== undefined);
}

/** A move between registers, which has two encodings. */
function moveAt(bytes: Buffer, at: number): { to: number; from: number; end: number } | undefined {
  const load = match(bytes, '8b <operands:1>', at);
  const move = load ?? match(bytes, '89 <operands:1>', at);
  if (!move || (move.operands & 0xc0) !== 0xc0) return undefined;
  const [first, second] = [(move.operands >> 3) & 7, move.operands & 7];
  return { to: load ? first : second, from: load ? second : first, end: move.end };
}
