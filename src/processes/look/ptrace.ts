// Stops and releases the threads of a process. Only the tracer's own process calls this.
import { constants } from 'node:os';
import koffi from 'koffi';
import { hasThreadEnded, threadIdsOf, threadStateOf } from './threads.js';
import type { StoppedThread } from './tracer-protocol.js';

/** From linux/ptrace.h. */
const Request = { registers: 12, floatRegisters: 14, detach: 17, signalInfo: 0x4202, seize: 0x4206, interrupt: 0x4207 };
const EVENT_STOP = 128;
const SIZES = { registers: 216, floatRegisters: 512, signalInfo: 128 };
const SignalInfo = { signal: 0, code: 8 };

/** A thread in an uninterruptible sleep runs none of the program's code before it stops, so it need not be waited for. */
const SLEEPER_WAIT_MS = 20;
const POLL_MS = 0.1;

type Ptrace = (request: number, thread: number, address: number, data: number | Buffer) => number;
const libc = koffi.load(null);
const withNumber = libc.func('long ptrace(int, int, intptr_t, intptr_t)') as Ptrace;
const withBuffer = libc.func('long ptrace(int, int, intptr_t, void *)') as Ptrace;
const nap = new Int32Array(new SharedArrayBuffer(4));

export class SeizeError extends Error {
  constructor(readonly osId: number) {
    super(`thread ${osId} cannot be traced`);
  }
}

/**
 * The threads that we hold. No call here waits with waitpid, which would take a thread's pending signal from the kernel.
 * So if this process dies, the kernel releases each thread with its signal.
 */
export class Hold {
  private readonly seized = new Set<number>();
  private readonly stopped = new Map<number, StoppedThread>();

  /** Returns false if some thread still runs at the deadline. Throws SeizeError for a thread that cannot be traced. */
  stopAll(pid: number, deadline: number): boolean {
    const seen = new Set<number>();
    // A thread may start another before it stops, so the list is read until it has nothing new.
    for (let fresh; (fresh = threadIdsOf(pid).filter((osId) => !seen.has(osId))).length > 0;) {
      for (const osId of fresh) seen.add(osId);
      const seized = fresh.filter((osId) => this.seize(pid, osId));
      for (const osId of seized) withNumber(Request.interrupt, osId, 0, 0);
      if (!this.awaitStops(pid, seized, deadline)) return false;
    }
    return true;
  }

  get threads(): StoppedThread[] {
    return [...this.stopped.values()];
  }

  /** A thread can be released only while it is stopped. Our exit releases the others. */
  release(): { isWhole: boolean; hasEnded: boolean } {
    // Once a thread is released, it may end the process. So this is asked before.
    const [first] = this.stopped.keys();
    const hasEnded = this.stopped.size > 0 && !this.takeRegisters(first);
    const released = [...this.seized].map((osId) => withNumber(Request.detach, osId, 0, signalOf(osId)) === 0);
    this.seized.clear();
    this.stopped.clear();
    return { isWhole: released.every(Boolean), hasEnded };
  }

  private seize(pid: number, osId: number): boolean {
    if (withNumber(Request.seize, osId, 0, 0) === 0) return Boolean(this.seized.add(osId));
    if (koffi.errno() === constants.errno.ESRCH || hasThreadEnded(pid, osId)) return false;
    throw new SeizeError(osId);
  }

  private awaitStops(pid: number, osIds: readonly number[], deadline: number): boolean {
    const sleepersDeadline = performance.now() + SLEEPER_WAIT_MS;
    const isAwaited = (osId: number): boolean =>
      !this.takeRegisters(osId) &&
      !hasThreadEnded(pid, osId) &&
      (performance.now() < sleepersDeadline || threadStateOf(pid, osId) !== 'D');
    for (let awaited = osIds; (awaited = awaited.filter(isAwaited)).length > 0;) {
      if (performance.now() > deadline) return false;
      Atomics.wait(nap, 0, 0, POLL_MS);
    }
    return true;
  }

  /** The kernel refuses this until the thread has stopped. */
  private takeRegisters(osId: number): boolean {
    const [general, float] = [Buffer.alloc(SIZES.registers), Buffer.alloc(SIZES.floatRegisters)];
    if (withBuffer(Request.registers, osId, 0, general) !== 0) return false;
    withBuffer(Request.floatRegisters, osId, 0, float);
    this.stopped.set(osId, { osId, general, float });
    return true;
  }
}

/** The signal that a thread was about to handle when it stopped, which it must get back; or 0. */
function signalOf(osId: number): number {
  const info = Buffer.alloc(SIZES.signalInfo);
  if (withBuffer(Request.signalInfo, osId, 0, info) !== 0) return 0;
  return info.readInt32LE(SignalInfo.code) >> 8 === EVENT_STOP ? 0 : info.readInt32LE(SignalInfo.signal);
}
