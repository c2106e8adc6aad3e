// Before .NET 9, a debugger cannot stop a thread in a loop without calls: it waits for ever, with the other threads
// frozen. So this worker of the host keeps sending busy threads the signal with which the GC interrupts them. It is a
// thread of its own because the host may be blocked in the very call that waits.
import { workerData } from 'node:worker_threads';
import koffi from 'koffi';
import { isStillRunning } from '../../processes/debuggee.js';
import { threadIdsOf } from '../../processes/look/threads.js';
import { procFile } from '../../processes/process-table.js';
import type { HostSetup } from './protocol.js';

const INTERVAL_MS = 40;
const RT_TGSIGQUEUEINFO = 297;
const ACTIVATION_SIGNAL = 34;
const SI_QUEUE = -1;
const SIGINFO_WORDS = 32;

const setup = workerData as HostSetup;
const { pid } = setup;
const syscall = koffi.load(null).func('long syscall(long, long, long, long, void *)');
// The runtime heeds the signal only if its sender seems to be the process itself.
const signalInfo = new Int32Array(SIGINFO_WORDS);
signalInfo.set([ACTIVATION_SIGNAL, 0, SI_QUEUE, 0, pid]);

/** Without a handler the signal would end the program. */
function hasHandler(): boolean {
  const mask = /^SigCgt:\s*(\w+)/m.exec(procFile(pid, 'status') ?? '')?.[1] ?? '0';
  return ((BigInt(`0x${mask}`) >> BigInt(ACTIVATION_SIGNAL - 1)) & 1n) === 1n;
}

let busyBefore: number[] = [];
const timer = setInterval(() => {
  if (!isStillRunning(setup)) return clearInterval(timer);
  const busy = threadIdsOf(pid).filter((id) => /\) R [^)]*$/.test(procFile(pid, `task/${id}/stat`) ?? ''));
  const stillBusy = busy.filter((id) => busyBefore.includes(id));
  busyBefore = busy;
  if (stillBusy.length === 0 || !hasHandler()) return;
  for (const id of stillBusy) syscall(RT_TGSIGQUEUEINFO, pid, id, ACTIVATION_SIGNAL, signalInfo);
}, INTERVAL_MS);
