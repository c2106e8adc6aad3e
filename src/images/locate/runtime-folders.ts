import { existsSync, realpathSync } from 'node:fs';
import { homedir, platform } from 'node:os';
import { delimiter, dirname, isAbsolute, join } from 'node:path';
import { host } from '../../common/host.js';
import { subfolders } from './folders.js';

const RUNTIME_PACK = /^microsoft\.(netcore|aspnetcore|windowsdesktop)\.app\.runtime\./;
const UNIX_INSTALLATIONS = [
  '/usr/share/dotnet',
  '/usr/lib/dotnet',
  '/usr/lib64/dotnet',
  '/usr/local/share/dotnet',
  '/usr/local/share/dotnet/x64',
  '/opt/dotnet',
  '/opt/homebrew/opt/dotnet/libexec',
  '/snap/dotnet-sdk/current',
];

/**
 * The folders of the installed shared frameworks, then those of the runtime packs in the NuGet cache.
 * Nothing in a dump adds to this list, so native code may be loaded from it.
 */
export function trustedRuntimeFolders(): string[] {
  const installed = installations()
    .flatMap((root) => subfolders(join(root, 'shared')))
    .flatMap((framework) => subfolders(framework));
  const packs = nugetCaches()
    .flatMap((cache) => subfolders(cache, RUNTIME_PACK))
    .flatMap((pack) => subfolders(pack))
    .flatMap((version) => subfolders(join(version, 'runtimes')))
    .flatMap((target) => [...subfolders(target, /^native$/), ...subfolders(join(target, 'lib'))]);
  return [...installed, ...packs];
}

/** The `lib` folders of the cached NuGet package that has an assembly's name. */
export function packageFolders(assemblyFileName: string): string[] {
  const id = /^(\w[\w.-]*)\.dll$/.exec(assemblyFileName.toLowerCase())?.[1];
  if (id === undefined) return [];
  return nugetCaches()
    .flatMap((cache) => subfolders(join(cache, id)))
    .flatMap((version) => subfolders(join(version, 'lib')));
}

function installations(): string[] {
  const { DOTNET_ROOT, DOTNET_ROOT_X64, DOTNET_ROOT_ARM64, PATH = '', ProgramFiles, LOCALAPPDATA } = host.environment;
  const windows = platform() === 'win32';
  const programs = existing(PATH.split(delimiter).map((folder) => join(folder, windows ? 'dotnet.exe' : 'dotnet')));
  const usual = windows
    ? [ProgramFiles && join(ProgramFiles, 'dotnet'), LOCALAPPDATA && join(LOCALAPPDATA, 'Microsoft', 'dotnet')]
    : UNIX_INSTALLATIONS;
  return existing([
    DOTNET_ROOT,
    DOTNET_ROOT_X64,
    DOTNET_ROOT_ARM64,
    ...programs.map(dirname),
    ...usual,
    inHome('.dotnet'),
  ]);
}

function nugetCaches(): string[] {
  return existing([host.environment.NUGET_PACKAGES, inHome('.nuget', 'packages')]);
}

function inHome(...parts: string[]): string | undefined {
  try {
    return join(homedir(), ...parts);
  } catch {
    // A container's user may have no home.
    return undefined;
  }
}

/** Each real path once. Relative ones are dropped: they would trust whatever lies in the current folder. */
function existing(paths: readonly (string | undefined)[]): string[] {
  return [
    ...new Set(paths.flatMap((path) => (path && isAbsolute(path) && existsSync(path) ? [realpathSync(path)] : []))),
  ];
}
