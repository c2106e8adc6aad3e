// The processes of this machine, as its operating system lists them.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { isWindows } from '../common/host.js';
import { windowsModuleNames, windowsProcesses } from './windows/snapshots.js';

export interface ProcessEntry {
  readonly pid: number;
  readonly parent: number;
  /** The start time, which tells the process from a later one with the same id. On Linux, clock ticks since boot. */
  readonly started: string;
  readonly name: string;
  /** The process has ended, and waits for its parent to take its status. */
  readonly isZombie: boolean;
}

/** Positions in /proc/<pid>/stat, after the name. */
const Stat = { state: 0, parent: 1, threads: 17, started: 19 };
/** Without koffi, PowerShell lists the processes of Windows. */
const WINDOWS_QUERY =
  'Get-CimInstance Win32_Process | % { "$($_.ProcessId) $($_.ParentProcessId) R $($_.CreationDate.Ticks) $($_.Name)" }';

export const isLinux = process.platform === 'linux';

export function listProcesses(): ProcessEntry[] {
  if (isLinux) return readdirSync('/proc').flatMap((name) => (/^\d+$/.test(name) && linuxProcess(Number(name))) || []);
  const snapshot = windowsProcesses();
  if (snapshot)
    return snapshot.map(({ fileName, ...ids }) => ({ ...ids, name: basename(fileName, '.exe'), isZombie: false }));
  const [program, ...args] = isWindows
    ? ['powershell.exe', '-NoProfile', '-NonInteractive', '-Command', WINDOWS_QUERY]
    : ['ps', '-A', '-o', 'pid=,ppid=,state=,lstart=,comm='];
  const { stdout } = spawnSync(program, args, { encoding: 'utf8', env: { ...process.env, LC_ALL: 'C' } });
  return parseProcessList(stdout ?? '');
}

/** Lines of id, parent, state, start and name. The start is a number, or a date in five words. */
export function parseProcessList(text: string): ProcessEntry[] {
  const lines = text.matchAll(/^ *(\d+) +(\d+) +(\S+) +(\d+|(?:\S+ +){4}\d+) +(.*?)\r?$/gm);
  return [...lines].map(([, pid, parent, state, started, name]) => ({
    pid: Number(pid),
    parent: Number(parent),
    started,
    name: basename(name, '.exe'),
    isZombie: state.startsWith('Z'),
  }));
}

export function linuxProcess(pid: number): ProcessEntry | undefined {
  const stat = procFile(pid, 'stat');
  if (!stat) return undefined;
  // The name may hold spaces and brackets.
  const nameEnd = stat.lastIndexOf(')');
  const fields = stat.slice(nameEnd + 2).split(' ');
  return {
    pid,
    parent: Number(fields[Stat.parent]),
    started: fields[Stat.started],
    name: stat.slice(stat.indexOf('(') + 1, nameEnd),
    // The state is that of the first thread, which other threads may outlive.
    isZombie: fields[Stat.state] === 'Z' && Number(fields[Stat.threads]) <= 1,
  };
}

/** Undefined if the process has ended or is not ours to read, and on other systems than Linux. */
export function procFile(pid: number, name: string): string | undefined {
  try {
    return isLinux ? readFileSync(`/proc/${pid}/${name}`, 'utf8') : undefined;
  } catch {
    return undefined;
  }
}

/** The value of a line of /proc/<pid>/status. */
export function statusField(status: string, name: string): string | undefined {
  return new RegExp(`^${name}:\\s*(.*)$`, 'm').exec(status)?.[1];
}

export function hasRuntime(pid: number): boolean {
  if (isWindows) return windowsModuleNames(pid).some((name) => name.toLowerCase() === 'coreclr.dll');
  return procFile(pid, 'maps')?.includes('/libcoreclr.so') ?? false;
}

export function isRunning(pid: number): boolean {
  if (isLinux) return linuxProcess(pid)?.isZombie === false;
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}
