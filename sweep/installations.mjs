// The runtimes and programs that the sweep runs, fetched from NuGet or built once, and kept in .cache/.
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { installAspNetCore } from '../dumps/lib/aspnet-core.mjs';
import { cachePath, cached, hashOf } from '../dumps/lib/cache.mjs';
import { download, exactVersion, installRuntime } from '../dumps/lib/runtimes.mjs';
import { dotnetPath, installedRuntimes, neutralFolder, run } from '../dumps/lib/tools.mjs';

export const sweepPath = (...parts) => join(fileURLToPath(new URL('.', import.meta.url)), ...parts);

/** The `dotnet` of an installation that has only this version of .NET and of ASP.NET Core. */
export function dotnetOf(runtime) {
  const version = exactVersion(runtime);
  const root = cached(cachePath('sweep', `dotnet-${version}`), (draft) => {
    installRuntime(version, draft);
    installAspNetCore(version, draft);
  });
  return join(root, 'dotnet');
}

let sdkFolder;
export function sdkPath(...parts) {
  sdkFolder ??= join(dirname(dotnetPath()), 'sdk', run(dotnetPath(), ['--version']).trim());
  return join(sdkFolder, ...parts);
}

/** A copy of one folder of a NuGet package. */
export function packageFolder(name, version, folder) {
  return cached(cachePath('sweep', `${name}-${version}`), (draft) =>
    cpSync(join(download(name, version), folder), draft, { recursive: true }),
  );
}

/** The SDK's MVC template, built for .NET 8 so that every runtime can run it. */
export function mvcSite() {
  return published('site', installedRuntimes(), (folder) => {
    run(dotnetPath(), ['new', 'mvc', '--no-https', '-n', 'Site', '-o', folder, '--no-restore', '--no-update-check']);
    const edit = (file, change) => writeFileSync(join(folder, file), change(readFileSync(join(folder, file), 'utf8')));
    edit('Site.csproj', (text) => text.replace(/net\d+\.0/, 'net8.0'));
    edit('Program.cs', (text) => text.replace('MapStaticAssets', 'UseStaticFiles').replace('.WithStaticAssets()', ''));
  });
}

export function toolHosts() {
  const sources = ['Hosts.csproj', 'Program.cs'].map((file) => readFileSync(sweepPath('hosts', file)));
  return published('hosts', sources.join(), (folder) => cpSync(sweepPath('hosts'), folder, { recursive: true }));
}

function published(name, key, writeProject) {
  return cached(cachePath('sweep', `${name}-${hashOf(key)}`), (draft) => {
    const folder = neutralFolder();
    try {
      writeProject(folder);
      const options = ['-p:UseAppHost=false', '-p:NuGetAudit=false', '-p:RunAnalyzers=false', '-nodeReuse:false'];
      run(dotnetPath(), ['publish', folder, '-o', draft, ...options]);
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  });
}
