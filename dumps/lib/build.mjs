// Publishes a spec's program into the cache.
import { cpSync, readFileSync, readdirSync, rmSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { cachePath, cached, dumpsFolder, hashOf } from './cache.mjs';
import { dotnetPath, neutralFolder, run } from './tools.mjs';

const SDK_MAJOR = 10;
const SHARED_SOURCES = ['Directory.Build.props', 'Directory.Build.targets', 'support', 'runtime-overlay'];
const programsFolder = join(dumpsFolder, 'programs');

/** Changes when the sources, the way they are published or the installed .NET do. */
export function buildKey(spec) {
  const sources = sourceFiles(spec).flatMap((file) => [file, readFileSync(join(programsFolder, file))]);
  const installed = run(dotnetPath(), ['--list-runtimes']);
  return hashOf(JSON.stringify([spec.template, spec.runtime, publishOptions(spec)]), installed, ...sources);
}

/** Returns the folder of the published app. */
export function build(spec) {
  return cached(cachePath('apps', `${spec.program}-${buildKey(spec)}`), (output) => {
    const folder = neutralFolder();
    try {
      for (const file of sourceFiles(spec)) cpSync(join(programsFolder, file), join(folder, file));
      const dotnet = (...args) => run(dotnetPath(), args, { cwd: folder });
      if (spec.template) dotnet('new', ...spec.template, '-o', spec.program, '--no-restore', '--no-update-check');
      dotnet('publish', spec.program, '-o', output, '--disable-build-servers', ...publishOptions(spec));
      const { overlay } = runtimePlan(spec);
      if (overlay)
        dotnet(
          'msbuild',
          'runtime-overlay',
          '-restore',
          '-t:LayOverApp',
          '-nodeReuse:false',
          `-p:Runtime=${overlay}`,
          `-p:App=${output}`,
        );
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  });
}

/** The program and arguments that start the app published in `folder`. */
export function commandLine(spec, folder) {
  const name = assemblyName(spec);
  const start = isSelfContained(spec) ? [join(folder, name)] : [dotnetPath(), join(folder, `${name}.dll`)];
  return [...start, ...(spec.args ?? [])];
}

function assemblyName(spec) {
  if (spec.template) return spec.program;
  const project = readdirSync(join(programsFolder, spec.program)).find((file) => file.endsWith('.csproj'));
  return basename(project, '.csproj');
}

const isSelfContained = (spec) => Boolean(spec.runtime || spec.singleFile);

function sourceFiles(spec) {
  const filesUnder = (path) => {
    if (!statSync(join(programsFolder, path)).isDirectory()) return [path];
    const names = readdirSync(join(programsFolder, path)).filter((name) => name !== 'bin' && name !== 'obj');
    return names.sort().flatMap((name) => filesUnder(join(path, name)));
  };
  return [...SHARED_SOURCES, ...(spec.template ? [] : [spec.program])].flatMap(filesUnder);
}

function publishOptions(spec) {
  const { framework } = runtimePlan(spec);
  const properties = {
    Configuration: 'Release',
    UseAppHost: isSelfContained(spec),
    ...(spec.singleFile && { PublishSingleFile: true, EnableSingleFileAnalyzer: false }),
    ...(framework && { Net: framework }),
    ...spec.properties,
  };
  return [
    ...(isSelfContained(spec) ? ['--self-contained', '-r', 'linux-x64'] : []),
    ...Object.entries(properties).map(([name, value]) => `-p:${name}=${value}`),
  ];
}

/** The framework to build for, and the runtime to lay over the result if the SDK would not pick it. */
function runtimePlan({ runtime, singleFile }) {
  if (!runtime) return {};
  const [major, minor, patch] = runtime.split('.');
  const isNewer = Number(major) > SDK_MAJOR;
  const overlay = patch ? runtime : isNewer ? `${runtime}.0` : undefined;
  if (overlay && singleFile) throw new Error(`A single-file app cannot be published for .NET ${runtime}.`);
  return { framework: isNewer ? undefined : `${major}.${minor}`, overlay };
}
