import { host } from '../common/host.js';
import { amendCore } from '../minidump/elf-core/amend.js';
import type { DumpType } from '../processes/diagnostics-protocol.js';
import { DUMP_SECONDS, dumpProcess } from '../processes/dump-process.js';
import type { Debuggee } from './debuggee.js';

/**
 * Has the stopped program dump itself, and takes the debugger's traces out of that file: a thread at a breakpoint gets
 * its own registers in place of a signal handler's, and code gets back the bytes under breakpoints. Returns the size.
 */
export async function saveDump(debuggee: Debuggee, path: string, type: DumpType): Promise<number> {
  debuggee.requireStopped();
  const { pid, sessions, currentThread } = debuggee;
  const [registers, overlays] = await Promise.all([debuggee.host.call('registersOf'), sessions.originalCode()]);
  const size = await dumpProcess({ pid, path, type, seconds: DUMP_SECONDS }, host.environment);
  amendCore(path, { registers, overlays, firstThread: currentThread });
  return size;
}
