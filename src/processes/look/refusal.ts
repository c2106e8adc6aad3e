// Why Linux does not let us trace a process. The kernel gives the same error for every reason.
import { readFileSync, statSync } from 'node:fs';
import { procFile, statusField } from '../process-table.js';

const CAP_SYS_PTRACE = 1n << 19n;

/** The process cannot be read directly, but may still write a dump of itself. The message completes "because". */
export class CannotPause extends Error {}

/** What the kernel weighs. */
export interface Circumstances {
  readonly hasCapability: boolean;
  readonly isOtherUser: boolean;
  /** The process has capabilities that we lack, or has changed its user or asked not to be dumped. */
  readonly isPrivileged: boolean;
  readonly yamaScope: number;
  readonly hasSeccompFilter: boolean;
}

/** Opening a process's memory takes the same rights as pausing it, but seccomp stands only in the way of the pause. */
export type Step = 'open' | 'pause';

export function whyRefused(pid: number, step: Step): string {
  const own = procFile(process.pid, 'status') ?? '';
  const other = procFile(pid, 'status') ?? '';
  const capabilities = (status: string, set: string): bigint => BigInt(`0x${statusField(status, set) ?? 0}`);
  const ids = (status: string): string => ['Uid', 'Gid'].map((name) => statusField(status, name)).join();
  // The kernel gives root the files of a process that may not be dumped.
  const owner = statSync(`/proc/${pid}/mem`, { throwIfNoEntry: false })?.uid;
  return reasonFor(step, {
    hasCapability: (capabilities(own, 'CapEff') & CAP_SYS_PTRACE) !== 0n,
    isOtherUser: ids(own) !== ids(other),
    isPrivileged:
      owner !== process.geteuid?.() || (capabilities(other, 'CapPrm') & ~capabilities(own, 'CapEff')) !== 0n,
    yamaScope: yamaScope(),
    hasSeccompFilter: (statusField(own, 'Seccomp') ?? '0') !== '0',
  });
}

export function reasonFor(step: Step, circumstances: Circumstances): string {
  const { hasCapability, isOtherUser, isPrivileged, yamaScope, hasSeccompFilter } = circumstances;
  const lack = 'and sos lacks CAP_SYS_PTRACE';
  if (yamaScope >= 3) return 'Yama forbids all tracing (kernel.yama.ptrace_scope is 3)';
  if (step === 'pause' && hasSeccompFilter) return 'a seccomp filter forbids sos to call ptrace';
  if (!hasCapability) {
    if (isOtherUser) return `it belongs to another user or group, ${lack}`;
    if (isPrivileged) return `it has more privileges than sos or forbids dumps, ${lack}`;
    if (yamaScope > 0) return `Yama restricts tracing (kernel.yama.ptrace_scope is ${yamaScope}), ${lack}`;
  }
  return 'the system refuses ptrace, perhaps through AppArmor, SELinux or a user namespace';
}

function yamaScope(): number {
  try {
    return Number(readFileSync('/proc/sys/kernel/yama/ptrace_scope', 'utf8'));
  } catch {
    return 0;
  }
}
