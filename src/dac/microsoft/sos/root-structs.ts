// The records of sospriv.idl and dacprivate.h for roots and for the runtime's own memory.
import { address, bool, i32, struct, u32 } from '../com/layout.js';

export const HandleData = struct({
  domain: address,
  handle: address,
  secondary: address,
  type: u32,
  isStrong: bool,
  refCount: u32,
  trackerRefCount: u32,
  isPegged: bool,
});

export const OomData = struct({
  reason: i32,
  allocationSize: address,
  availablePageFileMb: address,
  gcIndex: address,
  failure: i32,
  failureSize: address,
  isLargeObjectHeap: bool,
});

export const StackRefData = struct({
  hasRegister: bool,
  register: i32,
  offset: i32,
  slot: address,
  object: address,
  flags: u32,
  sourceKind: u32,
  /** The instruction pointer, or the runtime's Frame. */
  source: address,
  sp: address,
});

export const StackRefError = struct({ sourceKind: u32, source: address, sp: address });

export const JitManagerInfo = struct({ address, codeType: u32, heapList: address });

/** For a loader code heap, `start` is the address of its loader heap. */
export const CodeHeapInfo = struct({ kind: u32, start: address, end: address });

export const MemoryRegion = struct({ start: address, size: address, extraData: address, heap: i32 });
