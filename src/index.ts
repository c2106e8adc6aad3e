export { SosError } from './common/errors.js';
export type { Generation } from './dac/access/gc.js';
export type {
  DumpFile,
  HeapObject,
  ModuleInfo,
  ObjectFilter,
  OpenOptions,
  Runtime,
  ThreadInfo,
  TypeStatistic,
} from './library/api.js';
export { openDump } from './library/open-dump.js';
