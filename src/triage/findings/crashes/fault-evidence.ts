import { ifReadable } from '../../../common/errors.js';
import { type Address, alignUp, prefixedHex } from '../../../common/hex.js';
import { fileName } from '../../../common/paths.js';
import { stackOf } from '../../../threads/stacks/frames.js';
import { type ManagedThread, threadWithOsId } from '../../../threads/managed-thread.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { FrameRegisters } from '../../../images/unwind/frame-registers.js';
import { nativeCodeOf, type NativeFrame, placeOf } from '../../../images/unwind/native-code.js';
import { processorOf } from '../../../images/unwind/processors.js';
import { threadState } from '../../../minidump/context.js';
import type { Registers } from '../../../minidump/dump.js';
import type { FrameEvidence, HexText, ThreadEvidence } from '../../evidence/evidence-types.js';
import { firstUserFrame, frameEvidence, isPInvoke, methodFrames, threadEvidence } from '../../evidence/stacks.js';
import { type Fact, fact } from '../../framework/description.js';
import type { FindingOf, Found } from '../../framework/finding.js';
import { atCallers, TOP_FRAMES, topFrames } from '../../framework/signature-parts.js';
import { inMethod, onThread } from './crash-wording.js';
import { fatalErrorOn } from './fatal-exceptions.js';
import { faultName, Signal, WindowsCode } from './fault-names.js';
import type { DumpedMemory, Fault } from './fault.js';

/** The same fault has a different name on each system. */
const FAULT_CLASSES: readonly (readonly [RegExp, string])[] = [
  [/SIGSEGV|SIGBUS|ACCESS_VIOLATION|BAD_ACCESS/, 'access-violation'],
  [/SIGILL|ILLEGAL_INSTRUCTION|BAD_INSTRUCTION/, 'illegal-instruction'],
  [/SIGFPE|DIVIDE_BY_ZERO|ARITHMETIC/, 'arithmetic'],
  [/SIGTRAP|BREAKPOINT/, 'breakpoint'],
  [/SIGABRT|STACK_BUFFER_OVERRUN|FATAL_APP_EXIT|EXC_CRASH/, 'abort'],
];
const SYSTEM_LIBRARY = /^(libc[.-]|ld-musl|libpthread|libsystem_|ntdll\.|kernel(32|base)\.|ucrtbase\.|msvcrt\.)/i;

const MOST_NATIVE_FRAMES = 32;
const LONGEST_SEARCH = 1 << 16;
/** Offsets in an EXCEPTION_RECORD, by the size of a pointer. */
const EXCEPTION_RECORDS = {
  4: { code: 0, instruction: 12, parameterCount: 16, accessedAddress: 24 },
  8: { code: 0, instruction: 16, parameterCount: 24, accessedAddress: 40 },
};

/** What the operating system and the stack tell of a fatal signal or exception. */
export interface FaultEvidence {
  /** `SIGSEGV`, `EXCEPTION_ACCESS_VIOLATION`, `EXC_BAD_ACCESS`; the code in hex where it has no known name. */
  readonly name: string;
  /** The signal's number or the exception's code. */
  readonly code: HexText;
  /** The memory that could not be accessed. */
  readonly faultAddress: HexText | null;
  readonly instructionAddress: HexText | null;
  /** The file name of the native module that holds that instruction. */
  readonly module: string | null;
  /** From the fault to the managed caller, innermost first. A `method` is an export's name, or `module+0x…`. */
  readonly nativeFrames: readonly FrameEvidence[];
  /** The innermost managed frame. */
  readonly caller: FrameEvidence | null;
}

/** A whole finding but for its kind. Without `clr`, it has no managed frames. */
export function faultFinding(
  process: DumpedMemory,
  fault: Fault,
  clr?: ManagedProcess,
): Found<FindingOf & FaultEvidence> {
  const { dump } = process;
  const managed = clr && ifReadable(() => threadWithOsId(clr, fault.osId));
  const { name, code, address, registers } = (managed && managedAccessViolation(managed)) ?? fault;
  const ip = threadState(dump.architecture, registers).instructionPointer;
  const isManaged = (at: Address): boolean => ifReadable(() => clr?.access.code.codeAt(at)) !== undefined;
  const nativeFrames = registers && !isManaged(ip) ? unwind(process, registers, isManaged) : [];
  const thread = managed ? threadEvidence(managed) : unmanagedThread(process, fault.osId, nativeFrames);
  const module = nativeFrames.at(0)?.module ?? null;
  const caller = managed ? managedCaller(managed) : null;
  const location = firstUserFrame(thread.frames);
  const faultAddress = address === undefined ? null : prefixedHex(address);
  const place = (faultAddress ? ` at address ${faultAddress}` : '') + (module ? ` in ${module}` : '');
  const source = location ?? caller;
  return {
    title: `${name}${place}${module && source ? `, called${inMethod(source, 'by')}` : inMethod(source)}`,
    threads: [thread],
    location,
    next: managed
      ? onThread(managed, 'clrstack -f', 'clrstack -a', 'modules')
      : ['threads -v', ...(dump.modules.length > 0 ? ['modules'] : [])],
    name,
    code: prefixedHex(code),
    faultAddress,
    instructionAddress: registers && Object.keys(registers).length > 0 ? prefixedHex(ip) : null,
    module,
    nativeFrames,
    caller,
  };
}

function managedCaller({ clr, record }: ManagedThread): FrameEvidence | null {
  const frames = ifReadable(() => methodFrames(clr, stackOf(clr, record.osId).frames));
  const caller = frames?.find(({ methodDesc }) => !isPInvoke(clr, methodDesc));
  return caller ? frameEvidence(clr, caller) : null;
}

/**
 * A bad access by managed code that is too far from null for an exception. The runtime ends the process with another
 * signal or code, and its record of the first lies on the stack.
 */
function managedAccessViolation(thread: ManagedThread): Omit<Fault, 'osId'> | undefined {
  const { clr, record, native } = thread;
  const { memory, dump } = clr;
  return ifReadable(() => {
    const { frames } = stackOf(clr, record.osId);
    const index = frames.findIndex(({ runtimeFrame }) => runtimeFrame === 'FaultingExceptionFrame') + 1;
    const faulting = index > 0 ? frames.at(index) : undefined;
    // After a NullReferenceException, a catch block may be what crashed.
    if (!faulting || !native || fatalErrorOn(thread) !== 'other') return undefined;
    const offsets = EXCEPTION_RECORDS[memory.pointerSize];
    const lowest = Math.max(alignUp(native.stackPointer, memory.pointerSize), faulting.sp - LONGEST_SEARCH);
    for (let at = faulting.sp - offsets.accessedAddress; at >= lowest; at -= memory.pointerSize) {
      if (memory.u32(at + offsets.code) !== WindowsCode.accessViolation) continue;
      if (memory.pointer(at + offsets.instruction) !== faulting.ip) continue;
      if (memory.u32(at + offsets.parameterCount) !== 2) continue;
      const code = dump.os === 'linux' ? Signal.segv : WindowsCode.accessViolation;
      const address = memory.word(at + offsets.accessedAddress);
      const registers = clr.access.stacks.registers(record.osId, index);
      return { code, name: faultName(dump.os, code) ?? '', address, registers };
    }
    return undefined;
  });
}

/** Unwinds as far as there are unwind tables. */
function unwind(process: DumpedMemory, start: Registers, isManaged: (ip: Address) => boolean): FrameEvidence[] {
  const { dump, memory } = process;
  if (Object.keys(start).length === 0) return [];
  const thread = threadState(dump.architecture, start);
  const frames = [nativeFrame(process, thread.instructionPointer, thread.instructionPointer)];
  ifReadable(() => {
    const registers = FrameRegisters.ofThread({ processor: processorOf(dump), memory, thread });
    let frame: NativeFrame | undefined = { registers, isActive: true };
    while (frames.length < MOST_NATIVE_FRAMES) {
      frame = nativeCodeOf(process).callerOf(frame);
      if (!frame || isManaged(frame.registers.ip)) return;
      frames.push(nativeFrame(process, frame.registers.ip, placeOf(frame)));
    }
  });
  return frames;
}

function nativeFrame(process: DumpedMemory, ip: Address, place: Address): FrameEvidence {
  const code = nativeCodeOf(process);
  const holder = code.moduleAt(place);
  const module = holder ? fileName(holder.path) : null;
  const unnamed = holder ? `${fileName(holder.path)}+${prefixedHex(ip - holder.base)}` : prefixedHex(ip);
  const method = ifReadable(() => code.exportAt(place))?.name ?? unnamed;
  return { method, module, file: null, line: null, isUserCode: false };
}

function unmanagedThread({ dump }: DumpedMemory, osId: number, frames: FrameEvidence[]): ThreadEvidence {
  return { osId, name: dump.threads.find((thread) => thread.osId === osId)?.name ?? null, managedId: null, frames };
}

/** The words of a signature: the class of the fault, and where it happened. */
export function faultSignature({ name, nativeFrames, threads }: FindingOf & FaultEvidence): string[] {
  const [{ frames }] = threads;
  const fault = FAULT_CLASSES.find(([names]) => names.test(name))?.[1] ?? name;
  if (frames.some(({ isUserCode }) => isUserCode)) return [fault, atCallers(topFrames(frames))];
  const inModules = nativeFrames.filter(({ module }) => module !== null);
  const own = inModules.filter(({ module }) => !SYSTEM_LIBRARY.test(module ?? ''));
  const top = (own.length > 0 ? own : inModules).slice(0, TOP_FRAMES).map(({ method }) => method);
  return [fault, atCallers(top.length > 0 || nativeFrames.length > 0 ? top : topFrames(frames))];
}

export function faultFact({ name, code, faultAddress }: FaultEvidence): Fact[] {
  return fact(
    'Fault',
    `${name}${name === code ? '' : ` (${code})`}${faultAddress ? ` on address ${faultAddress}` : ''}`,
  );
}
