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
