// Bundles src/ into dist/: the library, each `x.main.ts` (the entry of a process or worker) as dist/x.js or .cjs, and the
// command line as one script (see src/cli/startup/load-bundle.ts).
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build, transform } from 'esbuild';
import { encloseModules } from './enclose-modules.mjs';

const WARM_UP = ['dumps/objects.core.gz', '!dumpheap -stat', '!dumpheap -gen 2 -short'];

const common = {
  bundle: true,
  platform: 'node',
  target: 'node20',
  packages: 'external',
  minifySyntax: true,
  logLevel: 'warning',
};
const mains = readdirSync('src', { recursive: true })
  .filter((file) => file.endsWith('.main.ts'))
  .map((file) => ({ in: join('src', file), out: basename(file, '.main.ts') }));
// Node starts a CommonJS file sooner than a module, and a run waits for these.
const isUrgent = ({ out }) => ['sos', 'walk-helper', 'triage-worker'].includes(out);
const licenceOf = (name) => readFileSync(`node_modules/${name}/LICENSE`, 'utf8');

/** Node loads its loader of ES modules with node:module, and a CommonJS file has a `require` already. */
const ownRequire = {
  name: 'own-require',
  setup(builder) {
    builder.onResolve({ filter: /^node:module$/ }, ({ path }) => ({ path, namespace: 'own-require' }));
    builder.onLoad({ filter: /./, namespace: 'own-require' }, () => ({
      contents: 'export const createRequire = () => require;',
    }));
  },
};

/** A module behind a dynamic import is evaluated only when it is needed. */
async function bundleCommandLine() {
  const { outputFiles, metafile } = await build({
    ...common,
    entryPoints: ['src/cli/startup/bundle-exports.ts'],
    write: false,
    metafile: true,
    format: 'cjs',
    define: { 'import.meta.url': 'bundleUrl' },
    plugins: [ownRequire],
  });
  // A script that node:vm runs has no import(), and before Node 20.19 and 22.12 require() cannot load an ES module.
  const [{ imports }] = Object.values(metafile.outputs);
  const modules = imports
    .filter(({ kind }) => kind === 'dynamic-import')
    .reduce((text, { path }) => text.replaceAll(`import("${path}")`, `importPackage("${path}")`), outputFiles[0].text);
  const script = `(function (require, importPackage, bundleUrl) { "use strict"; const module = {};
${encloseModules(modules)}
return module.exports; })`;
  // Short names make the script start sooner. SOS_DEBUG=1 runs the other one, whose stack traces can be read.
  const { code } = await transform(script, { minifyWhitespace: true, minifyIdentifiers: true, target: 'node20' });
  writeScript('dist/cli.bundle', code);
  writeScript('dist/cli-debug.bundle', script);
}

/** The first line is the script's hash. */
function writeScript(path, script) {
  // The script is read as ASCII. esbuild escapes other characters in strings, but not in regular expressions.
  const ascii = script.replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  writeFileSync(path, `// ${createHash('sha256').update(ascii).digest('hex')}\n${ascii}`);
}

/**
 * What lies behind a dynamic import, such as triage and the commands, is a chunk that Node reads only when it is needed.
 * The commands share one chunk: with a chunk each, the code that they share would fall into a hundred small files.
 */
function bundleLibrary() {
  const keepCommandsTogether = (builder) =>
    builder.onLoad({ filter: /src[\\/]commands[\\/].*\.ts$/ }, ({ path }) => ({
      contents: readFileSync(path, 'utf8').replace(/\bimport\(('\.[^']*')\)/g, 'Promise.resolve(require($1))'),
      loader: 'ts',
    }));
  return build({
    ...common,
    entryPoints: ['src/index.ts'],
    outdir: 'dist',
    format: 'esm',
    splitting: true,
    chunkNames: 'library-[hash]',
    plugins: [{ name: 'commands', setup: keepCommandsTogether }],
  });
}

mkdirSync('dist', { recursive: true });
for (const file of readdirSync('dist')) if (file !== 'types') rmSync(join('dist', file));

await Promise.all([
  build({
    ...common,
    entryPoints: mains.filter((main) => !isUrgent(main)),
    outdir: 'dist',
    format: 'esm',
  }),
  build({
    ...common,
    entryPoints: mains.filter(isUrgent),
    outdir: 'dist',
    outExtension: { '.js': '.cjs' },
    format: 'cjs',
    define: { 'import.meta.url': 'entryUrl' },
    banner: { js: '"use strict"; const entryUrl = require("node:url").pathToFileURL(__filename).href;' },
    plugins: [ownRequire],
  }),
  bundleCommandLine(),
  bundleLibrary(),
  // The script and the style that each HTML report carries inside it.
  build({
    entryPoints: ['ts', 'css'].map((extension) => `src/output/report/page/report-page.${extension}`),
    outdir: 'dist',
    bundle: true,
    minify: true,
    target: 'es2022',
    logLevel: 'warning',
    banner: { js: `/* Includes d3-hierarchy. ${licenceOf('d3-hierarchy')}*/` },
  }),
]);
chmodSync('dist/sos.cjs', 0o755);

// The first run saves its compiled code. Without that sos only starts more slowly, so a failure does not fail the build.
spawnSync(process.execPath, ['dist/sos.cjs', ...WARM_UP], { stdio: ['ignore', 'ignore', 'inherit'] });
