// createdump.exe records no exception. The runtime starts it from the thread that crashed, which then waits for it.
import { readWord } from '../../common/bytes.js';
import { ifReadable } from '../../common/errors.js';
import { type Address, alignUp } from '../../common/hex.js';
import { fileName } from '../../common/paths.js';
import { CONTEXT_LAYOUTS, decodeRegisters } from '../context.js';
import type { Dump, DumpException, DumpModule, DumpThread } from '../dump.js';
import { type ByteSource, Memory } from '../memory.js';

export type DumpedThreads = Pick<Dump, 'threads' | 'modules' | 'architecture' | 'pointerSize'> & { memory: ByteSource };

/** This thread starts createdump.exe when a client asks for a dump. */
const DIAGNOSTICS_THREAD = '.NET EventPipe';
/** The frames of the wait and of the function that started the program take less than this. */
const TOP_OF_STACK = 2048;
/** How far below its STARTUPINFO the frame of that function may begin. */
const LARGEST_LAUNCHER_FRAME = 320;
/** By the size of a pointer. The structure starts with its size, and the runtime leaves the fields before the flags zero. */
const STARTUP_INFO = { 4: { size: 68, flags: 44 }, 8: { size: 104, flags: 60 } };

/** The x64 frame of ntdll's KiUserExceptionDispatcher holds a CONTEXT and then an EXCEPTION_RECORD. */
const DISPATCHER = { returnAddress: -8, codeSegment: 0x38, ip: 0xf8, record: 0x4f0, alignment: 16 };
const RECORD = { code: 0, flags: 4, address: 16, count: 24, parameters: 32, mostParameters: 15 };
const USER_CODE_SEGMENT = 0x33;
/** The handlers between the dispatcher and the wait take less than this. */
const DEEPEST_DISPATCHER = 1 << 17;
const STACK_OVERFLOW = 0xc00000fd;

/** The OS id of the thread over whose crash the runtime had this dump written. */
export function threadAwaitingCreatedump(process: DumpedThreads): number | undefined {
  const { threads, modules } = process;
  // A single-file app has the runtime in its program, which is the first module.
  const runtime = moduleNamed(modules, 'coreclr.dll') ?? modules.at(0);
  const launcher = threads.find(
    (thread) => runtime && thread.name !== DIAGNOSTICS_THREAD && awaitsOwnChild(process, thread, runtime),
  );
  if (!launcher) return undefined;
  // A thread that has no stack left has a new thread start createdump.exe.
  const overflowed = threads.find((thread) => dispatchedException(process, thread)?.code === STACK_OVERFLOW);
  return (overflowed ?? launcher).osId;
}

/** The runtime's function keeps a STARTUPINFO in its frame while it waits, just above the address that the wait returns to. */
function awaitsOwnChild(
  { memory, modules, pointerSize }: DumpedThreads,
  thread: DumpThread,
  runtime: DumpModule,
): boolean {
  if (!isIn(moduleNamed(modules, 'ntdll.dll'), thread.instructionPointer)) return false;
  const buffer = Buffer.allocUnsafe(TOP_OF_STACK);
  const stack = buffer.subarray(0, memory.read(thread.stackPointer, buffer));
  const { size, flags } = STARTUP_INFO[pointerSize];
  let lastReturn = -Infinity;
  for (let at = 0; at + size <= stack.length; at += pointerSize) {
    const word = readWord(stack, at, pointerSize);
    if (isIn(runtime, word)) lastReturn = at;
    if (word !== size || at - lastReturn > LARGEST_LAUNCHER_FRAME) continue;
    if (stack.subarray(at + pointerSize, at + flags).every((byte) => byte === 0)) return true;
  }
  return false;
}

/**
 * The newest exception that the processor raised on the thread, and whose handlers have not returned. The dispatcher's
 * frame is searched for, because only a full dump has the tables to unwind to it.
 */
export function dispatchedException(process: DumpedThreads, thread: DumpThread): DumpException | undefined {
  if (process.architecture !== 'x64') return undefined;
  const memory = new Memory(process.memory, process.pointerSize);
  const ntdll = moduleNamed(process.modules, 'ntdll.dll');
  const isDispatcher = (frame: Address): boolean =>
    memory.u16(frame + DISPATCHER.codeSegment) === USER_CODE_SEGMENT &&
    isIn(ntdll, memory.pointer(frame + DISPATCHER.returnAddress)) &&
    memory.u64(frame + DISPATCHER.ip) === memory.u64(frame + DISPATCHER.record + RECORD.address) &&
    memory.u32(frame + DISPATCHER.record + RECORD.count) <= RECORD.mostParameters;
  const first = alignUp(thread.stackPointer + process.pointerSize, DISPATCHER.alignment);
  return ifReadable(() => {
    for (let frame = first; frame < first + DEEPEST_DISPATCHER; frame += DISPATCHER.alignment)
      if (isDispatcher(frame)) return exceptionAt(memory, frame, thread.osId);
    return undefined;
  });
}

function exceptionAt(memory: Memory, frame: Address, osThreadId: number): DumpException {
  const record = frame + DISPATCHER.record;
  const parameter = (index: number): bigint => memory.u64(record + RECORD.parameters + index * memory.pointerSize);
  return {
    osThreadId,
    code: memory.u32(record + RECORD.code),
    detail: memory.u32(record + RECORD.flags),
    address: memory.u64(record + RECORD.address),
    parameters: Array.from({ length: memory.u32(record + RECORD.count) }, (_, index) => parameter(index)),
    registers: decodeRegisters(CONTEXT_LAYOUTS.x64.registers, memory.bytes(frame, DISPATCHER.record)),
  };
}

function moduleNamed(modules: readonly DumpModule[], name: string): DumpModule | undefined {
  return modules.find(({ path }) => fileName(path).toLowerCase() === name);
}

function isIn(module: DumpModule | undefined, address: Address): boolean {
  return module !== undefined && address >= module.base && address < module.base + module.size;
}
