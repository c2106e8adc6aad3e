// A process's threads, from /proc/<pid>/task.
import { readdirSync } from 'node:fs';
import { threadState } from '../../minidump/context.js';
import type { DumpThread, Registers } from '../../minidump/dump.js';
import { procFile } from '../process-table.js';

/** The process's first thread comes first. Empty if the process has ended. */
export function threadIdsOf(pid: number): number[] {
  try {
    const ids = readdirSync(`/proc/${pid}/task`).map(Number);
    return [...ids.filter((id) => id === pid), ...ids.filter((id) => id !== pid)];
  } catch {
    return [];
  }
}

/** Every thread, with the registers that `registersOf` gives it, or else with the two that the kernel shows. */
export function threadsOf(pid: number, registersOf?: (osId: number) => Registers | undefined): DumpThread[] {
  return threadIdsOf(pid).map((osId) => ({
    osId,
    ...threadState('x64', registersOf?.(osId) ?? registersInKernel(pid, osId)),
  }));
}

/** The kernel shows where a thread is only while that thread does not run. */
function registersInKernel(pid: number, osId: number): Registers {
  const [, rsp, rip] = / (0x[\da-f]+) (0x[\da-f]+)\n$/.exec(procFile(pid, `task/${osId}/syscall`) ?? '') ?? [];
  return rip ? { rsp: BigInt(rsp), rip: BigInt(rip) } : {};
}
