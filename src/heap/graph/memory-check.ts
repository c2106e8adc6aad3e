import { CommandError } from '../../common/errors.js';
import { host } from '../../common/host.js';

const MEGABYTE = 1e6;

/** Refuses work whose arrays cannot fit, before the system would kill the process half-way through it. */
export function requireMemory(work: string, bytes: number): void {
  const needed = Math.ceil(bytes / MEGABYTE);
  const limit = Math.floor(host.memoryLimit() / MEGABYTE);
  if (needed > limit) {
    throw new CommandError(`${work} needs about ${needed} MB of memory, and this process may use ${limit} MB.`);
  }
}
