// The signals and exception codes with which a process dies.
import { prefixedHex } from '../../../common/hex.js';
import type { OperatingSystem } from '../../../minidump/dump.js';

export const Signal = { abort: 6, bus: 7, segv: 11 };
export const WindowsCode = {
  breakpoint: 0x80000003,
  executionEngine: 0x80131506,
  accessViolation: 0xc0000005,
  inPageError: 0xc0000006,
  divideByZero: 0xc0000094,
  integerOverflow: 0xc0000095,
  stackOverflow: 0xc00000fd,
  managedException: 0xe0434352,
};
export const MACH_BAD_ACCESS = 1;

/** The other signals that leave a dump, such as SIGQUIT and SIGTERM, only ever ask for one. */
const LINUX = new Map([
  [4, 'SIGILL'],
  [5, 'SIGTRAP'],
  [Signal.abort, 'SIGABRT'],
  [Signal.bus, 'SIGBUS'],
  [8, 'SIGFPE'],
  [Signal.segv, 'SIGSEGV'],
  [24, 'SIGXCPU'],
  [25, 'SIGXFSZ'],
  [31, 'SIGSYS'],
]);

const WINDOWS = new Map([
  [0x40000015, 'STATUS_FATAL_APP_EXIT'],
  [0x80000001, 'EXCEPTION_GUARD_PAGE'],
  [0x80000002, 'EXCEPTION_DATATYPE_MISALIGNMENT'],
  [WindowsCode.breakpoint, 'EXCEPTION_BREAKPOINT'],
  [WindowsCode.executionEngine, 'COR_E_EXECUTIONENGINE'],
  [0x80131623, 'COR_E_FAILFAST'],
  [WindowsCode.accessViolation, 'EXCEPTION_ACCESS_VIOLATION'],
  [WindowsCode.inPageError, 'EXCEPTION_IN_PAGE_ERROR'],
  [0xc0000008, 'EXCEPTION_INVALID_HANDLE'],
  [0xc000000d, 'STATUS_INVALID_PARAMETER'],
  [0xc0000017, 'STATUS_NO_MEMORY'],
  [0xc000001d, 'EXCEPTION_ILLEGAL_INSTRUCTION'],
  [0xc0000025, 'EXCEPTION_NONCONTINUABLE_EXCEPTION'],
  [0xc000008e, 'EXCEPTION_FLT_DIVIDE_BY_ZERO'],
  [WindowsCode.divideByZero, 'EXCEPTION_INT_DIVIDE_BY_ZERO'],
  [WindowsCode.integerOverflow, 'EXCEPTION_INT_OVERFLOW'],
  [0xc0000096, 'EXCEPTION_PRIV_INSTRUCTION'],
  [WindowsCode.stackOverflow, 'EXCEPTION_STACK_OVERFLOW'],
  [0xc0000374, 'STATUS_HEAP_CORRUPTION'],
  [0xc0000409, 'STATUS_STACK_BUFFER_OVERRUN'],
  [0xc000041d, 'STATUS_FATAL_USER_CALLBACK_EXCEPTION'],
  [0xc0000420, 'STATUS_ASSERTION_FAILURE'],
  [0xc0000602, 'STATUS_FAIL_FAST_EXCEPTION'],
  [WindowsCode.managedException, 'CLR exception'],
  [0xe06d7363, 'C++ exception'],
]);

const MACOS = new Map([
  [MACH_BAD_ACCESS, 'EXC_BAD_ACCESS'],
  [2, 'EXC_BAD_INSTRUCTION'],
  [3, 'EXC_ARITHMETIC'],
  [4, 'EXC_EMULATION'],
  [5, 'EXC_SOFTWARE'],
  [6, 'EXC_BREAKPOINT'],
  [10, 'EXC_CRASH'],
  [11, 'EXC_RESOURCE'],
  [12, 'EXC_GUARD'],
]);

/** What debuggers, Windows' hang reports and Crashpad record when they dump a living process. */
const REQUESTS = [0, 0x4000001f, 0x80000004, 0x80000007, 0xcfffffff, 0x0517a7ed, 0x43507378, 0xffffffff];

/** Undefined for a code that is no crash. */
export function faultName(os: OperatingSystem, code: number): string | undefined {
  if (os === 'linux') return LINUX.get(code);
  if (REQUESTS.includes(code)) return undefined;
  return (os === 'macos' ? MACOS : WINDOWS).get(code) ?? prefixedHex(code);
}
