/**
 * Why a managed frame is not running. `interrupted`: the dump, or the runtime's suspension, stopped it at any
 * instruction. `hijacked`: the suspension caught it as a callee returned. `thrown`: it called the runtime to throw.
 */
export type FrameStop = 'call' | 'interrupted' | 'faulted' | 'hijacked' | 'thrown';

const STOPS: Readonly<Partial<Record<string, FrameStop>>> = {
  ResumableFrame: 'interrupted',
  RedirectedThreadFrame: 'interrupted',
  FuncEvalFrame: 'interrupted',
  FaultingExceptionFrame: 'faulted',
  SoftwareExceptionFrame: 'thrown',
  HijackFrame: 'hijacked',
};

/** How the managed frame stopped that a runtime frame of this kind leads to. */
export function stopAfter(runtimeFrame: string): FrameStop {
  return STOPS[runtimeFrame] ?? 'call';
}

/** Whether the frame's IP is an instruction that has yet to run, and not a return address. */
export function isActiveStop(stop: FrameStop): boolean {
  return stop === 'interrupted' || stop === 'faulted';
}
