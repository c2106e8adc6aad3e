// A runtime that finds two semaphores named after its process posts the first at its start, and waits for the second.
// See PAL_NotifyRuntimeStarted in src/coreclr/pal/src/thread/process.cpp of dotnet/runtime.
import { constants } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import koffi from 'koffi';
import { CommandError } from '../../common/errors.js';
import { hex } from '../../common/hex.js';
import { isStillRunning } from '../../processes/debuggee.js';
import type { HostSetup } from './protocol.js';

const OWNER_ONLY = 0o600;
const POLL_MS = 2;

const libc = koffi.load(null);
const semaphore = {
  open: libc.func('void *sem_open(const char *, int, uint32_t, uint32_t)'),
  post: libc.func('int sem_post(void *)'),
  tryWait: libc.func('int sem_trywait(void *)'),
  unlink: libc.func('int sem_unlink(const char *)'),
};

let opened: { readonly name: string; readonly handle: unknown }[] = [];

/** Must come before the program's runtime starts. */
export function prepareForStartup({ pid, started }: HostSetup): void {
  opened = ['/clrst', '/clrco'].map((prefix) => {
    const name = prefix + hex(pid, 8) + hex(Number(started), 16);
    return { name, handle: semaphore.open(name, constants.O_CREAT | constants.O_EXCL, OWNER_ONLY, 0) as unknown };
  });
  if (opened.some(({ handle }) => !handle))
    throw new CommandError('cannot make the semaphores that hold a program at its start. Is /dev/shm writable?');
}

/** Returns false if the program ended first. */
export async function untilRuntimeWaits(setup: HostSetup): Promise<boolean> {
  const [{ handle }] = opened;
  while (semaphore.tryWait(handle) !== 0) {
    if (!isStillRunning(setup)) return false;
    await sleep(POLL_MS);
  }
  return true;
}

/** Lets a waiting runtime go on, and removes the semaphores. */
export function finishStartup(): void {
  const proceed = opened.at(1)?.handle;
  if (proceed) semaphore.post(proceed);
  for (const { name } of opened.splice(0)) semaphore.unlink(name);
}
