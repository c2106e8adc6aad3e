// What the operating system says of the end of a process, with or without .NET in it.
import { fileName } from '../../../common/paths.js';
import { nativeCodeOf } from '../../../images/unwind/native-code.js';
import { threadState } from '../../../minidump/context.js';
import { crashedThreadId, crashException } from '../../../minidump/crashed-thread.js';
import type { Dump, DumpException, Registers } from '../../../minidump/dump.js';
import type { Memory } from '../../../minidump/memory.js';
import { faultName, MACH_BAD_ACCESS, Signal, WindowsCode } from './fault-names.js';
import { findSignalContext } from './signal-context.js';

export interface DumpedMemory {
  readonly dump: Dump;
  readonly memory: Memory;
}

export interface Fault {
  readonly osId: number;
  readonly code: number;
  readonly name: string;
  /** The memory that could not be accessed. */
  readonly address?: bigint;
  /** Of the code that faulted or raised the signal. Undefined where the dump has only those of a handler. */
  readonly registers?: Registers;
  /** A handler of the signal was running. */
  readonly isInHandler?: boolean;
}

const SignalOrigin = { kill: 0, queue: -1, kernel: 0x80 };

/** Undefined for a dump that was taken on request. */
export function faultOf(process: DumpedMemory): Fault | undefined {
  const { os } = process.dump;
  const exception = crashException(process.dump);
  const name = exception && faultName(os, exception.code);
  if (!exception || name === undefined) return undefined;
  const details = os === 'linux' ? signalDetails(process, exception) : exceptionDetails(process, exception);
  return details && { osId: exception.osThreadId, code: exception.code, name, ...details };
}

/** The OS id of the thread that crashed, also where the dump has no record of a signal or exception. */
export function crashedOsId(process: DumpedMemory): number | undefined {
  return process.dump.exception ? faultOf(process)?.osId : crashedThreadId(process.dump);
}

type Details = Pick<Fault, 'address' | 'registers' | 'isInHandler'>;

function signalDetails({ dump, memory }: DumpedMemory, exception: DumpException): Details | undefined {
  const { code, osThreadId } = exception;
  const thread = dump.threads.find(({ osId }) => osId === osThreadId);
  const isByCreatedump = dump.format === 'elf-core' && dump.statedKind === undefined;
  // Before the kernel dumps it, a SIGABRT has passed through the runtime's handler, which raised it again.
  const mayBeInHandler = thread && (isByCreatedump || code === Signal.abort);
  const context = mayBeInHandler ? findSignalContext(dump, memory, thread.stackPointer, code) : undefined;
  const { detail, address } = context ?? exception;
  // createdump and old versions of Breakpad also write 0 when they have nothing to say.
  const isOriginKnown = context !== undefined || (dump.statedKind === 'kernel' && dump.format === 'elf-core');
  if (detail === SignalOrigin.queue || (detail === SignalOrigin.kill && isOriginKnown)) return undefined;
  const isAccess = code === Signal.segv || code === Signal.bus;
  const hasAddress = detail === SignalOrigin.kill ? address !== 0n : detail > 0 && detail !== SignalOrigin.kernel;
  return {
    address: isAccess && hasAddress ? address : undefined,
    registers: context?.registers ?? exception.registers ?? (isByCreatedump ? undefined : thread?.registers),
    isInHandler: context !== undefined,
  };
}

function exceptionDetails(process: DumpedMemory, exception: DumpException): Details | undefined {
  const { code, address, parameters, registers } = exception;
  const { os, architecture } = process.dump;
  if (os === 'macos') return { address: code === MACH_BAD_ACCESS ? address : undefined, registers };
  // A debugger breaks in on a thread of its own, at ntdll's DbgBreakPoint.
  const module = nativeCodeOf(process).moduleAt(threadState(architecture, registers).instructionPointer);
  if (code === WindowsCode.breakpoint && (!module || fileName(module.path).toLowerCase() === 'ntdll.dll'))
    return undefined;
  const isAccess = code === WindowsCode.accessViolation || code === WindowsCode.inPageError;
  return { address: isAccess ? parameters.at(1) : undefined, registers };
}
