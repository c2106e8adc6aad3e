import { backedMemory } from '../../../images/locate/backed-memory.js';
import { BinaryLocator } from '../../../images/locate/binary-locator.js';
import type { Dump } from '../../../minidump/dump.js';
import { Memory } from '../../../minidump/memory.js';
import { rangeMemory } from '../../../minidump/range-memory.js';
import type { Target } from '../../target/target.js';
import { DUMP_DESCRIPTOR, type Setup } from './protocol.js';

/** The parent's target, rebuilt in the child over the descriptor: an unpacked dump has no path to open. */
export function inheritedTarget(setup: Setup): Target {
  const dump: Dump = {
    ...setup.dump,
    fileDescriptor: DUMP_DESCRIPTOR,
    memory: rangeMemory(DUMP_DESCRIPTOR, setup.dump.ranges),
    close: () => undefined,
  };
  // Warnings are for the parent, which looks for the same files.
  const binaries = new BinaryLocator({
    directories: setup.binaryDirectories,
    symbolServer: setup.symbolServer,
    root: dump.live?.root,
    warn: () => undefined,
  });
  return {
    dump,
    binaries,
    memory: new Memory(backedMemory(dump, binaries), dump.pointerSize),
    runtimeModule: setup.runtimeModule,
  };
}
