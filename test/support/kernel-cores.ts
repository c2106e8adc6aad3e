import { readFileSync } from 'node:fs';

/** Whether the kernel writes a core into the crashed process's folder. */
export const hasKernelCores =
  process.platform === 'linux' && readFileSync('/proc/sys/kernel/core_pattern', 'utf8').trim() === 'core';
