// The processes of Windows and their modules, from the snapshots of tlhelp32.h.
import { windowsFunctions } from '../../common/win32.js';

const INVALID_HANDLE = -1;
const SNAP_PROCESSES = 0x2;
/** The modules of a process, whether it has 32 or 64 bits. */
const SNAP_MODULES = 0x18;
const PROCESS_QUERY_LIMITED_INFORMATION = 0x1000;
const PROCESSENTRY32W = { size: 568, pid: 8, parent: 32, name: 44 };
const MODULEENTRY32W = { size: 1080, name: 48 };

const kernel = windowsFunctions('kernel32.dll', {
  CreateToolhelp32Snapshot: 'intptr_t(uint32_t, uint32_t)',
  Process32FirstW: 'int(intptr_t, void *)',
  Process32NextW: 'int(intptr_t, void *)',
  Module32FirstW: 'int(intptr_t, void *)',
  Module32NextW: 'int(intptr_t, void *)',
  OpenProcess: 'intptr_t(uint32_t, int, uint32_t)',
  GetProcessTimes: 'int(intptr_t, void *, void *, void *, void *)',
  CloseHandle: 'int(intptr_t)',
});

export interface WindowsProcess {
  readonly pid: number;
  readonly parent: number;
  /** The creation time in units of 100 ns, or 0 for a process that we may not ask. */
  readonly started: string;
  readonly fileName: string;
}

/** Undefined where no snapshot can be taken, as without koffi. */
export function windowsProcesses(): WindowsProcess[] | undefined {
  return entriesOf('Process', SNAP_PROCESSES, 0, PROCESSENTRY32W.size)?.map((entry) => {
    const pid = entry.readUInt32LE(PROCESSENTRY32W.pid);
    const parent = entry.readUInt32LE(PROCESSENTRY32W.parent);
    return { pid, parent, started: creationTimeOf(pid), fileName: textAt(entry, PROCESSENTRY32W.name) };
  });
}

/** The list is empty for a process that we may not read. */
export function windowsModuleNames(pid: number): string[] {
  const entries = entriesOf('Module', SNAP_MODULES, pid, MODULEENTRY32W.size) ?? [];
  return entries.map((entry) => textAt(entry, MODULEENTRY32W.name));
}

function entriesOf(kind: 'Process' | 'Module', flags: number, pid: number, size: number): Buffer[] | undefined {
  const api = kernel();
  const snapshot = api?.CreateToolhelp32Snapshot(flags, pid) ?? INVALID_HANDLE;
  if (!api || snapshot === INVALID_HANDLE) return undefined;
  const entries: Buffer[] = [];
  const entry = Buffer.alloc(size);
  entry.writeUInt32LE(size);
  for (let read = api[`${kind}32FirstW`]; read(snapshot, entry); read = api[`${kind}32NextW`])
    entries.push(Buffer.from(entry));
  api.CloseHandle(snapshot);
  return entries.length > 0 ? entries : undefined;
}

function creationTimeOf(pid: number): string {
  const api = kernel();
  const handle = api?.OpenProcess(PROCESS_QUERY_LIMITED_INFORMATION, 0, pid);
  if (!api || !handle) return '0';
  const [created, unused] = [new BigUint64Array(1), new BigUint64Array(1)];
  api.GetProcessTimes(handle, created, unused, unused, unused);
  api.CloseHandle(handle);
  return String(created[0]);
}

function textAt(entry: Buffer, offset: number): string {
  return entry.toString('utf16le', offset).split('\0', 1)[0];
}
