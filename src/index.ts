export { SosError } from './common/errors.js';
export type { Generation } from './dac/access/gc.js';
export type { AddressType, StubEnd, StubKind } from './dac/access/stubs.js';
export type {
  DumpFile,
  FollowedStub,
  Frame,
  HeapObject,
  ModuleInfo,
  ObjectFilter,
  OpenOptions,
  RootPath,
  Runtime,
  StubTask,
  ThreadInfo,
  TypeStatistic,
  Value,
} from './library/api.js';
export { openDump } from './library/open-dump.js';
