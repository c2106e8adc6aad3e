import { setTimeout as sleep } from 'node:timers/promises';
import koffi from 'koffi';
import { CommandError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { HResultError } from '../../dac/microsoft/com/hresult.js';
import type { Instance } from '../../dac/microsoft/com/signature.js';
import { isStillRunning } from '../../processes/debuggee.js';
import { untilThreadsHaveRun } from '../../processes/look/thread-clocks.js';
import { callbackObject, type UnreadEvent } from './callbacks.js';
import { Debug, Process, Thread, Unknown } from './interfaces.js';
import { borrow, cast, keep, releaseBorrowed, unlessRefused, view } from './objects.js';
import type { Delivery, HostSetup } from './protocol.js';

const DLL_PROCESS_ATTACH = 1;
const COR_DEBUG_VERSION_4 = 4;
/** Threads that are passing a breakpoint or a step get this long to finish before the debugger leaves. */
const SETTLING_MS = 20;
const LONGEST_RETRY_MS = 1000;

/** koffi unloads a library whose object is collected, which would crash the threads that run in it. */
const loadedLibraries: unknown[] = [];

/** The host's hold on one program. Each event, and each Stop, is owed one Continue. */
export class Connection {
  /** These undo what would make Detach fail, or would trouble the program afterwards. The program stands still. */
  readonly beforeDetach = new Set<() => unknown>();
  private target?: Instance<typeof Process>;
  private readonly waiting: UnreadEvent[] = [];
  private isDelivered = false;
  private detaching?: Promise<void>;

  constructor(
    readonly setup: HostSetup,
    private readonly deliver: (delivery: Delivery) => void,
  ) {}

  get process(): Instance<typeof Process> {
    if (!this.target) throw new CommandError('the debugger is not connected to the program.');
    return this.target;
  }

  /** Whether the user has asked for the program to run on alone, or the front end has gone. */
  get isLeaving(): boolean {
    return this.detaching !== undefined;
  }

  thread(osId: number): Instance<typeof Thread> {
    const thread = unlessRefused(() => borrow(Thread, this.process.GetThread(osId)));
    if (!thread) throw new CommandError('this thread runs no managed code. "thread <n>" chooses another.');
    return thread;
  }

  connect(libraryPath: string, runtimeBase: Address): void {
    const { pid } = this.setup;
    const library = koffi.load(libraryPath);
    loadedLibraries.push(library);
    // Only Windows calls DllMain by itself, and without that call connecting hangs.
    library.func('int DllMain(void *, int, void *)')(null, DLL_PROCESS_ATTACH, null);
    const created = Buffer.alloc(8);
    const create = library.func('int CoreCLRCreateCordbObject(int, uint32_t, uint64_t, void *)');
    const code = create(COR_DEBUG_VERSION_4, pid, runtimeBase, created) as number;
    if (code < 0) throw new HResultError('CoreCLRCreateCordbObject', code);
    const root = cast(borrow(Unknown, created.readBigUInt64LE()), Debug);
    keep(root);
    root.Initialize();
    root.SetManagedHandler(callbackObject((event) => this.enqueue(event)));
    this.target = view(Process, root.DebugActiveProcess(pid));
  }

  /** Does nothing if an event has stopped the program already. */
  pause(): void {
    if (this.isDelivered || this.waiting.length > 0) return;
    this.process.Stop();
    this.enqueue(() => ({ name: 'Paused' }));
  }

  /** Ends the event that was delivered last. */
  continue(): void {
    if (!this.isDelivered) return;
    this.isDelivered = false;
    releaseBorrowed();
    this.process.Continue();
    setImmediate(() => this.deliverNext());
  }

  /** Tries for as long as the program lives, because a host that left without detaching would freeze it. */
  detach(): Promise<void> {
    return (this.detaching ??= (async () => {
      for (let ms = SETTLING_MS; this.target && isStillRunning(this.setup); ms = Math.min(2 * ms, LONGEST_RETRY_MS)) {
        await this.undoAll();
        await sleep(ms);
        // On a busy machine a thread may not have run since it met a breakpoint, whose trap only a debugger can handle.
        await untilThreadsHaveRun(this.setup.pid, LONGEST_RETRY_MS);
        if (this.tryDetach(ms === LONGEST_RETRY_MS)) this.target = undefined;
      }
    })());
  }

  private async undoAll(): Promise<void> {
    const isStopped = unlessRefused(() => this.process.Stop()) !== undefined;
    // One that fails must not keep the others from running.
    for (const undo of this.beforeDetach) await Promise.allSettled([Promise.resolve().then(undo)]);
    if (isStopped) unlessRefused(() => this.process.Continue());
    unlessRefused(() => this.continue());
  }

  private tryDetach(dropsEvents: boolean): boolean {
    const { process: target } = this;
    if (unlessRefused(() => target.Stop()) === undefined) return false;
    const isDetached = unlessRefused(() => (dropsEvents || !target.HasQueuedCallbacks()) && target.Detach() >= 0);
    if (!isDetached) unlessRefused(() => target.Continue());
    return isDetached ?? false;
  }

  private enqueue(event: UnreadEvent): void {
    this.waiting.push(event);
    setImmediate(() => this.deliverNext());
  }

  private deliverNext(): void {
    const event = this.isDelivered || !this.target ? undefined : this.waiting.shift()?.();
    if (!event) return;
    this.isDelivered = true;
    if (this.isLeaving) return unlessRefused(() => this.continue());
    const hasMore = this.waiting.length > 0 || unlessRefused(() => this.process.HasQueuedCallbacks()) === true;
    this.deliver({ event, hasMore });
  }
}
