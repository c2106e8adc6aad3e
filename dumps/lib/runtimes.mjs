// Runtimes other than the SDK's, from their NuGet runtime packs.
import { chmodSync, cpSync, existsSync, mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cachePath, cached } from './cache.mjs';
import { dotnetPath, linkFiles, neutralFolder, run } from './tools.mjs';

/** The oldest and newest patch of each version that is tested. `8.0` in a fixture's name stands for the newest. */
export const PATCHES = {
  '6.0': ['6.0.36'],
  '7.0': ['7.0.20'],
  '8.0': ['8.0.0', '8.0.34'],
  '9.0': ['9.0.4', '9.0.23'],
  '10.0': ['10.0.0', '10.0.15'],
  '11.0': ['11.0.0'],
};

export const exactVersion = (version) => PATCHES[version]?.at(-1) ?? version;

/** A folder with all the files of a runtime, native and managed. The pack stays in NuGet's cache, where its DAC is found. */
export function runtimePack(version, platform = 'linux-x64') {
  return cached(cachePath('runtimes', `${version}-${platform}`), (output) => {
    const files = join(download(`Microsoft.NETCore.App.Runtime.${platform}`, version), 'runtimes', platform);
    const [framework] = readdirSync(join(files, 'lib'));
    for (const part of [join('lib', framework), 'native']) cpSync(join(files, part), output, { recursive: true });
    if (existsSync(join(output, 'createdump'))) chmodSync(join(output, 'createdump'), 0o755);
  });
}

/** Makes `root` an installation of .NET that has only this runtime. Returns the path of its `dotnet`. */
export function installRuntime(version, root) {
  const pack = runtimePack(version);
  linkFiles([pack], join(root, 'shared', 'Microsoft.NETCore.App', version));
  mkdirSync(join(root, 'host', 'fxr', version), { recursive: true });
  cpSync(join(pack, 'libhostfxr.so'), join(root, 'host', 'fxr', version, 'libhostfxr.so'));
  cpSync(dotnetPath(), join(root, 'dotnet'));
  return join(root, 'dotnet');
}

/** The folder of a package in NuGet's cache. */
export function download(name, version) {
  const folder = neutralFolder();
  try {
    writeFileSync(
      join(folder, 'Download.csproj'),
      `<Project Sdk="Microsoft.NET.Sdk">
        <PropertyGroup><TargetFramework>net10.0</TargetFramework><NuGetAudit>false</NuGetAudit></PropertyGroup>
        <ItemGroup><PackageDownload Include="${name}" Version="[${version}]" /></ItemGroup>
      </Project>`,
    );
    run(dotnetPath(), ['restore', '--disable-build-servers'], { cwd: folder });
    const { project } = JSON.parse(readFileSync(join(folder, 'obj', 'project.assets.json'), 'utf8'));
    return join(project.restore.packagesPath, name.toLowerCase(), version);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
