// A process of our own, the tracer, holds the threads during a pause, so that no fault of sos can make a pause last.
// The tracer lets go when sos asks, when sos has gone, and at a time limit, which covers a sos that hangs or is stopped.

/** A thread's user_regs_struct and user_fpregs_struct. */
export interface StoppedThread {
  readonly osId: number;
  readonly general: Uint8Array;
  readonly float: Uint8Array;
}

export type ToTracer =
  { readonly kind: 'pause'; readonly pid: number; readonly limitMs: number } | { readonly kind: 'release' };

export type FromTracer =
  | { readonly kind: 'ready' }
  | { readonly kind: 'paused'; readonly threads: readonly StoppedThread[] }
  | { readonly kind: 'refused'; readonly osId: number }
  | {
      readonly kind: 'released';
      readonly pauseMs: number;
      /** Otherwise the time limit has ended the pause. */
      readonly wasAsked: boolean;
      /** A stopped thread has left its stop, which only the end of the process can cause. */
      readonly hasEnded: boolean;
      /** The tracer exits next. */
      readonly isLeaving: boolean;
    };
