// Publishes a spec's program into the cache.
import { cpSync, readFileSync, readdirSync, rmSync, statSync } from 'node:fs';
import { basename, extname, join } from 'node:path';
import { installAspNetCore, needsAspNetCore } from './aspnet-core.mjs';
import { cachePath, cached, dumpsFolder, hashOf } from './cache.mjs';
import { AOT_PROGRAMS, AOT_PROJECT } from './aot.mjs';
import { installRuntime } from './runtimes.mjs';
import { dotnetPath, installedRuntime, installedRuntimes, neutralFolder, run } from './tools.mjs';

const SDK_MAJOR = 10;
/** A program is built for the newest of these that its runtime can run, so that most runtimes share a build. */
const FRAMEWORKS = [SDK_MAJOR, 8, 6];
const SHARED_SOURCES = ['Directory.Build.props', 'Directory.Build.targets', 'support'];
const NOT_SOURCES = ['bin', 'obj', 'README.md'];
/** The compiler's server halves the time of a build. It ends by itself when it has been idle for ten minutes. */
const QUICK_BUILD = ['-p:UseSharedCompilation=true', '-p:RunAnalyzers=false', '-nodeReuse:false'];
const programsFolder = join(dumpsFolder, 'programs');

/** Changes when the sources, the way they are published or the installed .NET do. */
export function buildKey(spec) {
  const sources = sourceFiles(spec).flatMap((file) => [file, readFileSync(join(programsFolder, file))]);
  return hashOf(JSON.stringify([spec.template, publishOptions(spec)]), installedRuntimes(), ...sources);
}

/** Returns the folder of the published app. */
export function build(spec) {
  return cached(cachePath('apps', `${spec.program}-${buildKey(spec)}`), (output) => {
    const folder = neutralFolder();
    try {
      for (const file of sourceFiles(spec)) cpSync(join(programsFolder, file), join(folder, file));
      const dotnet = (...args) =>
        run(dotnetPath(), args, { cwd: folder, env: { ...process.env, DOTNET_TieredPGO: '0' } });
      if (spec.template) dotnet('new', ...spec.template, '-o', spec.program, '--no-restore', '--no-update-check');
      dotnet('publish', spec.program, '-o', output, ...QUICK_BUILD, ...publishOptions(spec));
      // A Native AOT program writes a crash dump only if createdump lies beside it.
      if (spec.aot) cpSync(join(installedRuntime(), 'createdump'), join(output, 'createdump'));
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  });
}

/** The program and arguments that start the app published in `folder`. Another runtime is installed beside it. */
export function commandLine(spec, folder) {
  const app = join(folder, assemblyName(spec));
  const args = spec.args ?? [];
  if (spec.singleFile || spec.aot) return [app, ...args];
  if (!spec.runtime) return [dotnetPath(), `${app}.dll`, ...args];
  const root = join(folder, 'dotnet');
  if (needsAspNetCore(folder)) installAspNetCore(spec.runtime, root);
  return [installRuntime(spec.runtime, root), '--roll-forward', 'Major', `${app}.dll`, ...args];
}

export function assemblyName(spec) {
  if (spec.assembly) return spec.assembly;
  if (spec.template) return spec.program;
  const project = readdirSync(join(programsFolder, spec.program)).find((file) => /\.[cf]sproj$/.test(file));
  return basename(project, extname(project));
}

function sourceFiles(spec) {
  const filesUnder = (path) => {
    if (!statSync(join(programsFolder, path)).isDirectory()) return [path];
    const names = readdirSync(join(programsFolder, path)).filter((name) => !NOT_SOURCES.includes(name));
    return names.sort().flatMap((name) => filesUnder(join(path, name)));
  };
  const included = spec.program === AOT_PROJECT ? AOT_PROGRAMS : [];
  return [...SHARED_SOURCES, ...(spec.template ? [] : [spec.program]), ...included].flatMap(filesUnder);
}

function publishOptions(spec) {
  const framework = frameworkOf(spec);
  const properties = {
    Configuration: 'Release',
    ...(spec.aot ? { PublishAot: true } : { UseAppHost: Boolean(spec.singleFile) }),
    ...(spec.singleFile && { PublishSingleFile: true, EnableSingleFileAnalyzer: false }),
    ...(framework !== SDK_MAJOR && { Net: `${framework}.0` }),
    ...spec.properties,
  };
  return [
    ...(spec.singleFile || spec.aot ? ['--self-contained', '-r', 'linux-x64'] : []),
    ...Object.entries(properties).map(([name, value]) => `-p:${name}=${value}`),
  ];
}

/** A single-file or Native AOT app carries the patch of its framework that the SDK picks. */
function frameworkOf({ runtime, singleFile, aot }) {
  const major = runtime ? parseInt(runtime) : SDK_MAJOR;
  if (singleFile && major > SDK_MAJOR) throw new Error(`A single-file app cannot be published for .NET ${runtime}.`);
  return singleFile || aot ? major : FRAMEWORKS.find((framework) => framework <= major);
}
