import type { Address } from '../../common/hex.js';
import { WORD_64 } from '../../common/sizes.js';
import type { Memory } from '../../minidump/memory.js';
import { ResolveCacheElem } from '../layout/fixed-records.js';
import { type RegisterContent, runThunk } from './arm64-run.js';
import { bytesAt, match } from './byte-pattern.js';
import type { InterleavedKind, Processor, StubCode, StubRegion } from './processor.js';
import { resolveCache, wideTokenTest } from './resolve-cache.js';

const INSTRUCTION_SIZE = 4;
const RESOLVE_CACHE_MASK = 0x7ff8;
const ADR_X10 = { mask: 0xff00001f, pattern: 0x1000000a };

/** An instruction is written as its four bytes, the lowest first. These load from 16 KB further on. */
const INTERLEAVED: Readonly<Record<InterleavedKind, string>> = {
  // ldr x11; br x11
  fixupPrecode: '0b 00 02 58  60 01 1f d6',
  // ldr x10; ldr x12; br x10
  stubPrecode: '4a 00 02 58  ec ff 01 58  40 01 1f d6',
  // ldr x9; ldrh w10, [x9]; subs w10, w10, #1; strh w10, [x9]
  callCounting: '09 00 02 58  2a 01 40 79  4a 05 00 71  2a 01 00 79',
};

type Decoder = (memory: Memory, address: Address) => StubCode | undefined;

const DECODERS: Readonly<Record<StubRegion, Decoder>> = {
  interleaved: () => undefined,
  ...{ jump, lookup, dispatch, resolve, vtable, linked, dynamicHelper, delayLoad },
};

export function arm64(stubPageSize: number): Processor {
  return {
    receiverRegister: 'x0',
    stubPageSize,
    interleavedSizes: { fixupPrecode: 24, stubPrecode: 24, callCounting: 40 },
    fixupOffset: 8,
    interleavedKind(memory, address) {
      const bytes = bytesAt(memory, address);
      return (Object.keys(INTERLEAVED) as InterleavedKind[]).find((kind) => match(bytes, INTERLEAVED[kind]));
    },
    inlineStub: () => undefined,
    decode: (memory, address, region) => DECODERS[region](memory, address),
  };
}

/** ldr x16; br x16 */
function jump(memory: Memory, address: Address): StubCode | undefined {
  const stub = match(bytesAt(memory, address), '50 00 00 58  00 02 1f d6  <target:8>');
  return stub && { kind: 'jump', target: stub.target };
}

/** adr x9; ldp x10, x12, [x9]; br x10 */
function lookup(memory: Memory, address: Address): StubCode | undefined {
  const pattern = '89 00 00 10  2a 31 40 a9  40 01 1f d6  ?? ?? ?? ??  <resolver:8> <slot:4> <typeId:4>';
  const stub = match(bytesAt(memory, address), pattern);
  return stub && { kind: 'lookup', token: stub };
}

/** ldr x13, [x0]; adr x9; ldp x10, x12, [x9]; cmp x13, x10; b.ne; br x12; ldr x9; br x9 */
function dispatch(memory: Memory, address: Address): StubCode | undefined {
  const stub = match(
    bytesAt(memory, address),
    `0d 00 40 f9  e9 00 00 10  2a 31 40 a9  bf 01 0a eb  41 00 00 54  80 01 1f d6  c9 00 00 58  20 01 1f d6
     <expectedType:8> <target:8> <miss:8>`,
  );
  return stub && { kind: 'dispatch', expectedType: stub.expectedType, target: stub.target, miss: stub.miss };
}

/** Both entries, the usual one and that for a dispatch stub's miss, point x10 at the stub's data. */
function resolve(memory: Memory, address: Address): StubCode | undefined {
  const bytes = bytesAt(memory, address);
  // ldr x12, [x0]; add x9, x12, x12, lsr #12; adr x10
  const usual = match(bytes, '0c 00 40 f9  89 31 4c 8b  <adr:4>');
  // adr x10; ldr x13, [x10]; ldr w9, [x13]; subs w9, w9, #1
  const entry = usual ?? match(bytes, '<adr:4>  4d 01 40 f9  a9 01 40 b9  29 05 00 71');
  if (!entry || (entry.adr & ADR_X10.mask) !== ADR_X10.pattern) return undefined;
  const distance = (usual ? usual.end - INSTRUCTION_SIZE : 0) + ((entry.adr << 8) >> 13) * INSTRUCTION_SIZE;
  const stub = match(bytes, '<counter:8> <cache:8> <slot:4> <typeId:4> <resolver:8> <hash:4>', Math.max(0, distance));
  return (
    stub && {
      kind: 'resolve',
      token: stub,
      cached: resolveCache(
        memory,
        { ...stub, ...ResolveCacheElem, mask: RESOLVE_CACHE_MASK },
        wideTokenTest(memory, stub),
      ),
    }
  );
}

/** ldr x9, [x0]; twice ldr x9, [x9, #offset]; br x9 */
function vtable(memory: Memory, address: Address): StubCode | undefined {
  const stub = match(bytesAt(memory, address), '09 00 40 f9  29 ?? ?? f9  29 ?? ?? f9  20 01 1f d6  <slot:4>');
  return stub && { kind: 'vtable', token: { typeId: 0, slot: stub.slot } };
}

/** A shuffle thunk jumps through a field of the delegate. The others adjust `this`, or add a constant argument. */
function linked(memory: Memory, address: Address): StubCode | undefined {
  const run = runThunk(memory, address);
  if (run?.target === undefined || run.target === 'returns') return undefined;
  const { target, args } = run;
  const first = typeof args[0] === 'object' && !args[0].isLoaded ? args[0] : undefined;
  if (typeof target === 'object') {
    if (target.register !== 0 || !target.isLoaded) return undefined;
    const nextReceiver = first?.register ? `x${first.register}` : undefined;
    return { kind: 'shuffle', targetOffset: target.offset, nextReceiver };
  }
  if (first?.register === 0 && first.offset === WORD_64) return { kind: 'unboxing', target };
  return args.some(isConstant) ? { kind: 'instantiating', target } : undefined;
}

function dynamicHelper(memory: Memory, address: Address): StubCode | undefined {
  const target = runThunk(memory, address)?.target;
  if (target === 'returns') return { kind: 'dynamicHelper', target: undefined };
  return isConstant(target) ? { kind: 'dynamicHelper', target } : undefined;
}

/** mov x9, #section; ldr x10; ldr x10, [x10]; ldr x12; ldr x12, [x12]; br x12. Every caller has the cell in x11. */
function delayLoad(memory: Memory, address: Address): StubCode | undefined {
  const pattern = '?? ?? 80 d2  ?? ?? ?? ??  4a 01 40 f9  ?? ?? ?? ??  8c 01 40 f9  80 01 1f d6';
  return match(bytesAt(memory, address), pattern) && { kind: 'delayLoad', cell: ({ x11 }) => Number(x11) };
}

function isConstant(value: RegisterContent): value is Address {
  return typeof value === 'number';
}
