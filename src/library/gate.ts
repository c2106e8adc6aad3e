import { ClosedError, Interrupted } from '../common/errors.js';
import { AnswerReporter, WarningLog } from '../common/reporter.js';
import type { AbortSignalLike, OpenOptions } from './api/dump.js';
import { Sequence } from './sequence.js';

const ABORTED = 'the call was aborted.';

/**
 * Every call of the library on one dump passes through here. The gate refuses calls once the dump is closed or its
 * signal is aborted, and keeps the warnings of each call apart.
 */
export class Gate {
  readonly reporter: AnswerReporter;
  /** The warnings of all calls so far. */
  readonly said = new WarningLog();
  isClosed = false;
  private isMuted = false;
  /** The signal of the call that is running. */
  private callSignal?: AbortSignalLike;
  private queue: Promise<unknown> = Promise.resolve();
  private readonly halfRead = new Set<Iterator<unknown>>();

  constructor(
    private readonly path: string,
    private readonly options: OpenOptions,
  ) {
    const { onWarning, onProgress } = options;
    this.reporter = new AnswerReporter({
      onWarning: (message, isPartial) => {
        if (!this.isMuted && this.said.add(message, isPartial)) onWarning?.(message);
      },
      onProgress: (activity, done, total) => {
        onProgress?.({ activity, done, total });
        this.stopIfAborted();
      },
    });
  }

  /** Runs synchronous work that reads the dump. */
  call<T>(work: () => T, warnings?: WarningLog): T {
    this.requireOpen();
    if (this.options.signal?.aborted) throw this.publicError(new Interrupted(ABORTED));
    return this.aside(work, warnings);
  }

  /** Synchronous work may come between two steps of a queued call, whose warnings and signal it must not share. */
  aside<T>(work: () => T, warnings = new WarningLog()): T {
    const { reporter, callSignal } = this;
    const { answer } = reporter;
    reporter.answer = warnings;
    this.callSignal = undefined;
    try {
      return work();
    } catch (error) {
      throw this.publicError(error);
    } finally {
      reporter.answer = answer;
      this.callSignal = callSignal;
    }
  }

  /** The same methods, each of which goes through `call`. */
  guarded<Methods extends object>(methods: Methods): Methods {
    const entries = Object.entries(methods) as [string, (...values: unknown[]) => unknown][];
    return Object.fromEntries(
      entries.map(([name, method]) => [name, (...values: unknown[]) => this.call(() => method(...values))]),
    ) as Methods;
  }

  /** An iterable that calls `start` for each reading, and whose every step goes through `call`. */
  sequence<T>(start: () => Iterator<T>): Iterable<T> {
    return new Sequence<T>(() => {
      const warnings = new WarningLog();
      const iterator = this.call(start, warnings);
      const step = (): IteratorResult<T> => iterator.next();
      this.halfRead.add(iterator);
      return {
        next: () => {
          const result = this.call(step, warnings);
          if (result.done) this.halfRead.delete(iterator);
          return result;
        },
        return: () => {
          if (this.halfRead.delete(iterator)) iterator.return?.();
          return { done: true, value: undefined };
        },
      };
    });
  }

  /** Runs asynchronous work after all that was queued before, because a session gives one answer at a time. */
  async enqueue<T>(work: () => Promise<T>, signal?: AbortSignalLike): Promise<T> {
    this.requireOpen();
    const result = this.queue.then(async () => {
      this.callSignal = signal;
      this.reporter.beginAnswer();
      try {
        this.stopIfAborted();
        return await work();
      } catch (error) {
        throw this.publicError(error);
      } finally {
        this.callSignal = undefined;
      }
    });
    this.queue = result.then(ignore, ignore);
    return result;
  }

  /** Fills a cache without telling its warnings, which the cache gives again when it is used. */
  muted(work: () => unknown): void {
    this.isMuted = true;
    try {
      work();
    } finally {
      this.isMuted = false;
    }
  }

  /** Resolves once nothing reads the dump any more. */
  async close(): Promise<void> {
    this.isClosed = true;
    await this.queue;
    // A heap walk that was left half-way may still have its helper thread.
    for (const iterator of this.halfRead) iterator.return?.();
    this.halfRead.clear();
  }

  private requireOpen(): void {
    if (this.isClosed) throw new ClosedError(this.path);
  }

  private get abortedSignal(): AbortSignalLike | undefined {
    const { signal } = this.options;
    return signal?.aborted ? signal : this.callSignal?.aborted ? this.callSignal : undefined;
  }

  private stopIfAborted(): void {
    if (this.abortedSignal) throw new Interrupted(ABORTED);
  }

  /** The layers below stop at Interrupted, and a script expects the reason of its signal. */
  private publicError(error: unknown): unknown {
    return (error instanceof Interrupted ? this.abortedSignal?.reason : undefined) ?? error;
  }
}

function ignore(): void {}
