// Runs a .NET program that was built here on the Windows runtime, in a Wine prefix.
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { cachePath, cached } from './cache.mjs';
import { download, exactVersion, runtimePack } from './runtimes.mjs';
import { linkFiles } from './tools.mjs';

export const WINDOWS = 'win-x64';
/** The runtime of our tools, and of a fixture that names none. */
export const DEFAULT_WINDOWS_RUNTIME = exactVersion('10.0');
/** The text in apphost.exe that the SDK replaces with the name of the program's assembly. */
const NAME_PLACEHOLDER = 'c3ab8ff13720e8ad9047dd39466b3c8974e592c2fa383d4a3960714caef0c4f2';

/** Installs only this runtime in `root`, on a drive of the prefix. Returns its folder, and the variables that select it. */
export function installWindowsRuntime(prefix, root, version = DEFAULT_WINDOWS_RUNTIME) {
  const pack = runtimePack(version, WINDOWS);
  const folder = join(root, 'shared', 'Microsoft.NETCore.App', version);
  linkFiles([pack], folder);
  mkdirSync(join(root, 'host', 'fxr', version), { recursive: true });
  cpSync(join(pack, 'hostfxr.dll'), join(root, 'host', 'fxr', version, 'hostfxr.dll'));
  return { folder, env: { DOTNET_ROOT: prefix.windowsPath(root), DOTNET_ROLL_FORWARD: 'Major' } };
}

/** Writes the .exe that starts an assembly beside it, and returns its path. NuGet has no dotnet.exe. */
export function addLauncher(assembly) {
  const template = cached(cachePath('runtimes', `apphost-${DEFAULT_WINDOWS_RUNTIME}.exe`), (draft) => {
    const pack = download(`Microsoft.NETCore.App.Host.${WINDOWS}`, DEFAULT_WINDOWS_RUNTIME);
    cpSync(join(pack, 'runtimes', WINDOWS, 'native', 'apphost.exe'), draft);
  });
  const bytes = readFileSync(template);
  const start = bytes.indexOf(NAME_PLACEHOLDER);
  bytes.fill(0, start, start + NAME_PLACEHOLDER.length).write(basename(assembly), start);
  const launcher = assembly.replace(/\.dll$/, '.exe');
  writeFileSync(launcher, bytes, { mode: 0o755 });
  return launcher;
}

/** Puts a copy of a program on drive C:, with a runtime of its own. Returns the path of its .exe, and its variables. */
export function installWindowsTool(prefix, files, assembly) {
  const folder = join(prefix.drive, basename(assembly, '.dll'));
  linkFiles([files], folder);
  const { env } = installWindowsRuntime(prefix, join(folder, 'dotnet'));
  return { path: prefix.windowsPath(addLauncher(join(folder, assembly))), env };
}
