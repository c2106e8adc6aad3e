import type { Address } from '../../common/hex.js';
import type { Registers } from '../../minidump/dump.js';
import type { Memory } from '../../minidump/memory.js';

/** What the runtime says that it keeps at an address. `linked` is its heap of unboxing, instantiating and shuffle thunks. */
export type StubRegion =
  'interleaved' | 'jump' | 'lookup' | 'dispatch' | 'resolve' | 'vtable' | 'linked' | 'dynamicHelper' | 'delayLoad';

/** The stubs whose code is all alike, and whose data lies one stub page further on. */
export type InterleavedKind = 'fixupPrecode' | 'stubPrecode' | 'callCounting';

/** A type id of 0 stands for the receiver's own class. */
export interface DispatchToken {
  readonly typeId: number;
  readonly slot: number;
}

/** What a stub's instructions do, whichever processor they are for. */
export type StubCode =
  | { readonly kind: 'jump' | 'unboxing' | 'instantiating'; readonly target: Address }
  | { readonly kind: 'dynamicHelper'; readonly target: Address | undefined }
  | { readonly kind: 'lookup' | 'vtable'; readonly token: DispatchToken }
  | { readonly kind: 'dispatch'; readonly expectedType: Address; readonly target: Address; readonly miss: Address }
  | { readonly kind: 'resolve'; readonly token: DispatchToken; cached(methodTable: Address): Address | undefined }
  /** `nextReceiver` is the register whose value becomes the first argument. */
  | { readonly kind: 'shuffle'; readonly targetOffset: number; readonly nextReceiver: string | undefined }
  /** Many import cells share the thunk, so only a call tells which one it is for. */
  | { readonly kind: 'delayLoad'; cell(registers: Registers): Address | undefined };

/** A stub of an older runtime, with its data among its instructions. A cold precode's target is 0. */
export type InlineStub = { readonly target: Address } & (
  | { readonly kind: 'fixupPrecode' | 'stubPrecode' | 'returnBuffer'; readonly methodDesc: Address }
  | { readonly kind: 'callCounting' }
  | { readonly kind: 'reversePInvoke'; readonly data: Address; readonly isCollected: boolean }
);

/** All that depends on the instruction set and the calling convention. */
export interface Processor {
  readonly receiverRegister: string;
  readonly stubPageSize: number;
  readonly interleavedSizes: Readonly<Record<InterleavedKind, number>>;
  /** Where a fixup precode's second half starts, which is its target until the method has code. */
  readonly fixupOffset: number;
  interleavedKind(memory: Memory, address: Address): InterleavedKind | undefined;
  inlineStub(memory: Memory, address: Address): InlineStub | undefined;
  /** Undefined unless a stub of the region's kind starts at the address. */
  decode(memory: Memory, address: Address, region: StubRegion): StubCode | undefined;
}
