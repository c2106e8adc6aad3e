/** Where everything goes that is not a result. */
export interface Reporter {
  warn(message: string): void;
  /** Says what the result lacks, and so marks it as partial. */
  partial(message: string): void;
  /** Cheap enough to call once per block of work. */
  progress(activity: string, done: number, total: number): void;
}
