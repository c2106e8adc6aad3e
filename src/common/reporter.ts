import { CommandError, DataError, Interrupted, type SosError } from './errors.js';
import { carryWarning, type Repeat } from './memo.js';

/** Where everything goes that is not a result. */
export interface Reporter {
  warn(message: string): void;
  /** Says what the answer lacks, and so marks it as partial. */
  partial(message: string): void;
  /** Whether the answer that is being made lacks something so far. */
  readonly isPartial: boolean;
  /** Cheap enough to call once per block of work. It throws to stop a command at Ctrl-C, so cache only what is finished. */
  progress(activity: string, done: number, total?: number): void;
}

/** The error of a search that found nothing. Where the search could not read everything, the error claims no more. */
export function notFound({ isPartial }: Reporter, message: string): SosError {
  return isPartial ? new DataError(`among what could be read, ${message}`) : new CommandError(message);
}

/** What every JSON document says about itself. */
export interface Completeness {
  readonly isPartial: boolean;
  readonly warnings: readonly string[];
}

/** The distinct warnings of one answer, or of several. */
export class WarningLog {
  isPartial = false;
  private readonly messages = new Set<string>();

  /** Returns whether the message is new. */
  add(message: string, isPartial: boolean): boolean {
    this.isPartial ||= isPartial;
    return this.messages.size < this.messages.add(message).size;
  }

  get completeness(): Completeness {
    return { isPartial: this.isPartial, warnings: [...this.messages] };
  }
}

export interface ReporterListener {
  /** Hears a warning each time that it is given, which can be once per object. */
  onWarning?(message: string, isPartial: boolean): void;
  onProgress?: Reporter['progress'];
}

/** Keeps the warnings of each answer apart, and lets cached results carry theirs from one answer to the next. */
export class AnswerReporter implements Reporter {
  answer = new WarningLog();
  /** Rewords each message for the kind of target that is read. */
  wording = (message: string): string => message;
  private isCancelled?: () => boolean;
  private readonly warnings = new Map<string, Repeat>();
  private readonly losses = new Map<string, Repeat>();

  constructor(private readonly listener: ReporterListener = {}) {}

  /** Until `endAnswer`, progress throws Interrupted once `isCancelled` is true. */
  beginAnswer(isCancelled?: () => boolean): WarningLog {
    this.isCancelled = isCancelled;
    return (this.answer = new WarningLog());
  }

  endAnswer(): void {
    this.isCancelled = undefined;
  }

  get isPartial(): boolean {
    return this.answer.isPartial;
  }

  warn(message: string): void {
    this.give(message, false);
  }

  partial(message: string): void {
    this.give(message, true);
  }

  progress(activity: string, done: number, total?: number): void {
    this.listener.onProgress?.(activity, done, total);
    if (this.isCancelled?.()) throw new Interrupted();
  }

  protected onWarning(message: string, isPartial: boolean): void {
    this.listener.onWarning?.(message, isPartial);
  }

  private give(message: string, isPartial: boolean): void {
    const repeats = isPartial ? this.losses : this.warnings;
    let repeat = repeats.get(message);
    if (!repeat) {
      const worded = this.wording(message);
      const again = (): void => {
        carryWarning(again);
        this.answer.add(worded, isPartial);
        this.onWarning(worded, isPartial);
      };
      repeats.set(message, (repeat = again));
    }
    repeat();
  }
}
