import type { BinaryLocator } from '../../images/locate/binary-locator.js';
import type { Dump, DumpModule } from '../../minidump/dump.js';
import type { Memory } from '../../minidump/memory.js';

/** What an engine works on. */
export interface Target {
  readonly dump: Dump;
  /** The dump's memory, with missing pages filled in from matching module files. */
  readonly memory: Memory;
  readonly binaries: BinaryLocator;
  /** The module that holds the runtime. */
  readonly runtimeModule: DumpModule;
}
