import { ifReadable, Interrupted } from '../common/errors.js';
import { crashedThreadId } from '../minidump/crashed-thread.js';
import type { Reporter } from '../common/reporter.js';
import type { EngineOptions } from '../dac/open-engine.js';
import { openEngine } from '../dac/open-engine.js';
import { findRuntimeModule } from '../dac/target/runtime-module.js';
import { ManagedProcess } from '../heap/managed-process.js';
import { withdrawMemory } from '../images/lasting.js';
import { backedMemory } from '../images/locate/backed-memory.js';
import { BinaryLocator } from '../images/locate/binary-locator.js';
import { parseServerUrls } from '../images/locate/server/sources.js';
import type { Dump, DumpThread } from '../minidump/dump.js';
import { Memory } from '../minidump/memory.js';
import { openDumpFile } from '../minidump/open.js';
import { truncationWarning, withAssemblies, withRecoveredLibraries } from './truncation.js';

export type SessionOptions = EngineOptions;

/** One open dump or one look at a process, and what its commands share. */
export class Session {
  readonly binaries: BinaryLocator;
  readonly memory: Memory;
  /** The number that `where` gives the frame chosen on the current thread, once one is chosen. */
  frameNumber?: number;
  /** Whether every stack folds what is not the user's code. */
  justMyCode = false;
  /** Why the engine was chosen, once the runtime is open. */
  engineReason: string;
  /** The same object for the sessions on one process, and for those that have adopted their choices. */
  lineage: object;
  private thread?: DumpThread;
  private runtime?: Promise<ManagedProcess>;

  /** Whoever passes `sharedBinaries` closes them. */
  constructor(
    readonly dump: Dump,
    readonly options: SessionOptions,
    readonly reporter: Reporter,
    private readonly sharedBinaries?: BinaryLocator,
  ) {
    this.binaries =
      sharedBinaries ??
      new BinaryLocator({
        directories: options.binaries,
        symbolServer: options.symbolServer,
        warn: (message) => reporter.warn(message),
      });
    this.lineage = dump.live ?? {};
    this.engineReason =
      options.engine === 'auto' ? 'it knows this runtime, and needs no DAC.' : '--engine asks for it.';
    this.memory = new Memory(backedMemory(dump, this.binaries), dump.pointerSize);
    this.currentThread = dump.threads.find(({ osId }) => osId === crashedThreadId(dump)) ?? dump.threads.at(0);
  }

  static async open(path: string, options: SessionOptions, reporter: Reporter): Promise<Session> {
    // A wrong URL is refused before there is a dump to close.
    parseServerUrls(options.symbolServer);
    const dump = await openDumpFile(path, { onProgress: (done, total) => reporter.progress('Unpacking', done, total) });
    const session = new Session(withRecoveredLibraries(dump), options, reporter);
    session.warnOfTruncation();
    return session;
  }

  /** Every answer from a file that was cut short is partial. */
  warnOfTruncation(): void {
    const warning = truncationWarning(this.dump);
    if (warning) this.reporter.partial(warning);
  }

  /** At first the thread that crashed, else the first. Undefined only in a dump without threads. */
  get currentThread(): DumpThread | undefined {
    return this.thread;
  }

  set currentThread(thread: DumpThread | undefined) {
    if (thread !== this.thread) this.frameNumber = undefined;
    this.thread = thread;
  }

  /** Takes over what the user chose in an earlier session on the same process. The frame may be gone, and is not kept. */
  adoptChoices({ justMyCode, currentThread, lineage }: Session): void {
    this.lineage = lineage;
    this.justMyCode = justMyCode;
    this.currentThread = this.dump.threads.find(({ osId }) => osId === currentThread?.osId) ?? this.currentThread;
  }

  /** Opened on first use, because some commands work on dumps without .NET. */
  openRuntime(): Promise<ManagedProcess> {
    return (this.runtime ??= this.startEngine().catch((error: unknown) => {
      if (error instanceof Interrupted) this.runtime = undefined;
      throw error;
    }));
  }

  async close(): Promise<void> {
    (await this.runtime?.catch(() => undefined))?.access.close();
    withdrawMemory(this.dump, this.memory);
    if (!this.sharedBinaries) this.binaries.close();
    this.dump.close();
  }

  private async startEngine(): Promise<ManagedProcess> {
    const clr = await this.processOf(this.dump, this.memory);
    const records = this.dump.areModulesRecovered && ifReadable(() => clr.access.modules.list());
    if (!records) return clr;
    clr.access.close();
    const completed = withAssemblies(this.dump, records);
    return this.processOf(completed, new Memory(backedMemory(completed, this.binaries), completed.pointerSize));
  }

  private async processOf(dump: Dump, memory: Memory): Promise<ManagedProcess> {
    const { binaries } = this;
    const target = { dump, memory, binaries, runtimeModule: findRuntimeModule(dump, memory) };
    const access = await openEngine(target, this.options, (reason) => (this.engineReason = reason));
    return new ManagedProcess(target, access, this.reporter);
  }
}
