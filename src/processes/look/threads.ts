// A process's threads, from /proc/<pid>/task.
import { readdirSync } from 'node:fs';
import { threadState } from '../../minidump/context.js';
import type { DumpThread, Registers } from '../../minidump/dump.js';
import { procFile, statusField } from '../process-table.js';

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
  return threadIdsOf(pid).map((osId) => {
    const registers = registersOf?.(osId);
    return registers ? { osId, ...threadState('x64', registers) } : threadInKernel(pid, osId);
  });
}

/** The kernel shows where a thread is only while that thread does not run. */
export function threadInKernel(pid: number, osId: number): DumpThread {
  const [, rsp, rip] = / (0x[\da-f]+) (0x[\da-f]+)\n$/.exec(procFile(pid, `task/${osId}/syscall`) ?? '') ?? [];
  return { osId, ...threadState('x64', rip ? { rsp: BigInt(rsp), rip: BigInt(rip) } : {}) };
}

/** The letter that `ps` shows, such as R for running and T for stopped. Undefined once the thread is gone. */
export function threadStateOf(pid: number, osId: number): string | undefined {
  const stat = procFile(pid, `task/${osId}/stat`);
  return stat?.[stat.lastIndexOf(')') + 2];
}

export function hasThreadEnded(pid: number, osId: number): boolean {
  return /[ZX]/.test(threadStateOf(pid, osId) ?? 'X');
}

/** The id of the process that traces the thread, or 0. */
export function tracerOf(pid: number, osId: number): number {
  return Number(statusField(procFile(pid, `task/${osId}/status`) ?? '', 'TracerPid') ?? 0);
}
