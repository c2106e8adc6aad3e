/** Where everything goes that is not a result. */
export interface Reporter {
  warn(message: string): void;
  /** Says what the result lacks, and so marks it as partial. */
  partial(message: string): void;
  /** Whether `partial` has been called in this run. What it spoke of may be cached, and so hold for later results too. */
  readonly isPartial: boolean;
  /** Cheap enough to call once per block of work. It throws to stop a command at Ctrl-C, so cache only what is finished. */
  progress(activity: string, done: number, total?: number): void;
}
