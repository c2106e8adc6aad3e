// ASP.NET Core for a runtime other than the SDK's, from its NuGet runtime pack.
import { cpSync, readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { cachePath, cached } from './cache.mjs';
import { download } from './runtimes.mjs';
import { linkFiles } from './tools.mjs';

const FRAMEWORK = 'Microsoft.AspNetCore.App';

/** Whether the app published in this folder runs on ASP.NET Core. */
export function needsAspNetCore(app) {
  const configs = readdirSync(app).filter((file) => file.endsWith('.runtimeconfig.json'));
  return configs.some((file) => readFileSync(join(app, file), 'utf8').includes(`"${FRAMEWORK}"`));
}

/** A folder with the assemblies of this version. */
export function aspNetCorePack(version, platform = 'linux-x64') {
  return cached(cachePath('runtimes', `aspnetcore-${version}-${platform}`), (output) => {
    const lib = join(download(`${FRAMEWORK}.Runtime.${platform}`, version), 'runtimes', platform, 'lib');
    cpSync(join(lib, readdirSync(lib)[0]), output, { recursive: true });
  });
}

/** Adds ASP.NET Core to the installation of .NET that `installRuntime` makes in `root`. */
export function installAspNetCore(version, root, platform) {
  linkFiles([aspNetCorePack(version, platform)], join(root, 'shared', FRAMEWORK, version));
}
