import { ifReadable } from '../../common/errors.js';
import { type Address, alignUp, prefixedHex } from '../../common/hex.js';
import { fileName } from '../../common/paths.js';
import { stackOf } from '../../execution/frames.js';
import { type ManagedThread, threadWithOsId } from '../../execution/threads.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { FrameRegisters } from '../../images/unwind/frame-registers.js';
import { type NativeFrame, nativeCodeOf, placeOf } from '../../images/unwind/native-code.js';
import { processorOf } from '../../images/unwind/processors.js';
import { threadState } from '../../minidump/context.js';
import type { Registers } from '../../minidump/dump.js';
import { firstUserFrame, frameEvidence, isPInvoke, methodFrames, threadEvidence } from '../evidence.js';
import type { FrameEvidence, ThreadEvidence } from '../findings.js';
import type { NativeCrashFinding } from './crash-findings.js';
import { fatalErrorOn } from './endings.js';
import { faultName, Signal, WindowsCode } from './fault-names.js';
import type { DumpedMemory, Fault } from './fault.js';
import { inMethod, onThread } from './wording.js';

const MOST_NATIVE_FRAMES = 32;
const WORD = 8;
const LONGEST_SEARCH = 1 << 16;
const ExceptionRecord = { code: 0, instruction: 16, parameterCount: 24, accessedAddress: 40 };

/** Without `clr`, the finding has no managed frames. */
export function nativeCrash(process: DumpedMemory, fault: Fault, clr?: ManagedProcess): NativeCrashFinding {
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
    kind: 'native-crash',
    severity: 'error',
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
    const lowest = Math.max(alignUp(native.stackPointer, WORD), faulting.sp - LONGEST_SEARCH);
    for (let at = faulting.sp - ExceptionRecord.accessedAddress; at >= lowest; at -= WORD) {
      if (memory.u32(at + ExceptionRecord.code) !== WindowsCode.accessViolation) continue;
      if (memory.pointer(at + ExceptionRecord.instruction) !== faulting.ip) continue;
      if (memory.u32(at + ExceptionRecord.parameterCount) !== 2) continue;
      const code = dump.os === 'linux' ? Signal.segv : WindowsCode.accessViolation;
      const address = memory.u64(at + ExceptionRecord.accessedAddress);
      const registers = clr.access.stacks.registers(record.osId, index);
      return { code, name: faultName(dump.os, code) ?? '', address, registers };
    }
    return undefined;
  });
}

/** As far as there are tables to unwind by. */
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
