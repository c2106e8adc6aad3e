// Fills the native code into a thread's trace. Each stretch of it is unwound from the managed frame that it called.
import { DataError, ifReadable } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { LIMITS } from '../../common/limits.js';
import type { CodeRecord } from '../../dac/access/code.js';
import type { FrameRecord, StackTrace } from '../../dac/access/stacks.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { FrameRegisters } from '../../images/unwind/frame-registers.js';
import { type ExportedFunction, type NativeFrame, nativeCodeOf, placeOf } from '../../images/unwind/native-code.js';
import { processorOf } from '../../images/unwind/processors.js';
import { threadState } from '../../minidump/context.js';
import type { DumpModule, Registers } from '../../minidump/dump.js';
import { methodLabel } from '../../code/methods.js';
import type { ManagedThread } from '../managed-thread.js';

interface Place {
  readonly sp: Address;
  readonly ip: Address;
}

export interface NativeCall extends Place {
  readonly kind: 'native';
  readonly module: DumpModule | undefined;
  readonly exported: () => ExportedFunction | undefined;
  readonly registers: () => Registers;
}

/** Frames are missing here. A gap takes the position of the frame before it. */
export interface Gap extends Place {
  readonly kind: 'gap';
  readonly problem: string;
}

/** A frame of the trace, and its index there. */
export interface TracedFrame extends FrameRecord {
  readonly kind: 'traced';
  readonly index: number;
}

export type MixedFrame = TracedFrame | NativeCall | Gap;

export function tracedFrame(frame: FrameRecord, index: number): TracedFrame {
  return { kind: 'traced', index, ...frame };
}

/** Innermost first. */
export function* withNativeFrames(thread: ManagedThread, { frames, problem }: StackTrace): Generator<MixedFrame> {
  const { clr, record, native } = thread;
  /** The native frames that lie between frame `index - 1` and the next managed frame. */
  const stretchAt = (index: number): (NativeCall | Gap)[] => {
    const next = frames.at(index);
    // Only the innermost frame can have called native code without a runtime frame.
    if (index > 0 && (next ? !next.runtimeFrame : problem !== undefined)) return [];
    let end = index;
    while (frames.at(end)?.runtimeFrame) end++;
    const registers =
      index === 0 ? native?.registers : ifReadable(() => clr.access.stacks.registers(record.osId, index));
    const hijack = frames.slice(index, end).find(({ runtimeFrame }) => runtimeFrame === 'HijackFrame');
    if (registers && Object.keys(registers).length > 0)
      return unwindStretch(clr, registers, index === 0, frames.at(end), hijack);
    return index === 0 ? [] : [gapAfter(frames[index - 1], "the registers of the method's caller are unknown")];
  };

  let pending = stretchAt(0);
  for (const [index, frame] of frames.entries()) {
    // A signal handler may have another stack, so the native frames need not be in order of address.
    const before = frame.runtimeFrame ? pending.findLastIndex(({ sp }) => sp <= frame.sp) + 1 : pending.length;
    yield* pending.splice(0, before);
    yield tracedFrame(frame, index);
    if (!frame.runtimeFrame) pending = stretchAt(index + 1);
  }
  yield* pending;
}

function unwindStretch(
  clr: ManagedProcess,
  start: Registers,
  isActive: boolean,
  nextManaged: FrameRecord | undefined,
  hijack: FrameRecord | undefined,
): (NativeCall | Gap)[] {
  const { target, dump, memory, access } = clr;
  const code = nativeCodeOf(target);
  const registersOf = (known: Registers): FrameRegisters =>
    FrameRegisters.ofThread({ processor: processorOf(dump), memory, thread: threadState(dump.architecture, known) });
  const managedAt = (ip: Address): CodeRecord | undefined => ifReadable(() => access.code.codeAt(ip));
  const calls: NativeCall[] = [];
  const seen = new Set<string>();
  let frame: NativeFrame | undefined = { registers: registersOf(start), isActive };
  const first = frame.registers;
  try {
    while (frame) {
      const registers: FrameRegisters = frame.registers;
      const { sp, ip } = registers;
      const managed = managedAt(ip);
      // A P/Invoke's Frame may note another place in its method, and the SP from before a stackalloc.
      if (nextManaged && (nextManaged.ip === ip || managed?.methodDesc === nextManaged.methodDesc)) return calls;
      if (seen.size === seen.add(`${sp} ${ip}`).size || seen.size > LIMITS.nativeFrames) {
        throw new DataError(`the native frames form a cycle at ${prefixedHex(sp)}`);
      }
      const call = { kind: 'native', sp, ip, registers: () => registers.known() } as const;
      if (managed) {
        // A callback counts as native code until it has entered the runtime, and again once it has left.
        const known: Registers | undefined = frame.isActive ? undefined : access.stacks.callerOf?.(registers.known());
        const caller: FrameRegisters | undefined = known && registersOf(known);
        if (!caller || managedAt(caller.ip))
          throw new DataError(`the runtime has no record of the managed code at ${prefixedHex(ip)}`);
        const exported = (): ExportedFunction => ({ name: methodLabel(clr, managed.methodDesc), start: managed.start });
        calls.push({ ...call, module: undefined, exported });
        frame = { registers: caller, isActive: false };
        continue;
      }
      const place = placeOf(frame);
      calls.push({ ...call, module: code.moduleAt(place), exported: () => code.exportAt(place) });
      // The managed code returned into this stub and never called it, so the stub's unwind data does not lead back.
      if (hijack && sp > hijack.sp) return calls;
      frame = code.callerOf(frame, (address) => managedAt(address) !== undefined);
    }
    if (nextManaged) throw new DataError('the native frames end before the managed code that called them');
    return calls;
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    return [...calls, gapAfter(calls.at(-1) ?? first, error.message)];
  }
}

function gapAfter({ sp, ip }: Place, problem: string): Gap {
  return { kind: 'gap', sp, ip, problem };
}
