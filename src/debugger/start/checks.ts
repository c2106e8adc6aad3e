// What would make connecting hang, or harm the program, is refused first.
import { existsSync, readdirSync, readlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { OpenError } from '../../common/errors.js';
import { belongsToAnotherUser, innerIdOf } from '../../processes/containers.js';
import { canDebugHere, debugPipePrefix, type ProcessIdentity } from '../../processes/debuggee.js';
import { linuxProcess, procFile } from '../../processes/process-table.js';

export function checkPlatform(): void {
  if (!canDebugHere) throw new OpenError('sos debugs running programs only on Linux x64.');
  try {
    createRequire(import.meta.url).resolve('koffi');
  } catch {
    throw new OpenError('debugging needs the package koffi. Install sos again, with its optional dependencies.');
  }
}

export function identify(pid: number): ProcessIdentity {
  const entry = linuxProcess(pid);
  if (!entry || entry.isZombie) throw new OpenError(`there is no process ${pid}. "sos ps" lists the .NET processes.`);
  return { pid, started: entry.started };
}

export function checkAttachable(program: ProcessIdentity): void {
  const { pid } = program;
  const refuse = (problem: string): never => {
    throw new OpenError(`cannot attach to process ${pid}: ${problem}`);
  };
  const status = procFile(pid, 'status') ?? '';
  if (!procFile(pid, 'maps')) refuse(`it is not yours to read${belongsToAnotherUser(pid) ? '; use its user' : ''}.`);
  if (innerIdOf(pid) !== pid) refuse('it runs in a container.\nRun sos inside that container.');
  if (/^State:\s*t/im.test(status)) refuse('a signal or a native debugger has stopped it.');
  if (openFilesOf(pid).some((path) => /\/clr-debug-pipe-[\d-]+out$/.test(path)))
    refuse('another debugger is attached, and a second one would hang both.');
  if (!existsSync(`${debugPipePrefix(program)}-in`)) {
    refuse(
      `no .NET runtime waits for a debugger at ${debugPipePrefix(program)}-in.\n` +
        'It may be no .NET process, run with DOTNET_EnableDiagnostics=0, or have lost its temporary files.',
    );
  }
}

function openFilesOf(pid: number): string[] {
  return readdirSync(`/proc/${pid}/fd`).flatMap((descriptor) => {
    try {
      return readlinkSync(`/proc/${pid}/fd/${descriptor}`);
    } catch {
      // The process has closed the file meanwhile.
      return [];
    }
  });
}
