// Bundles src/ into dist/: the library, each `x.main.ts` (the entry of a process or worker) as dist/x.js, and the
// command line as one script with its compiled code (see src/cli/load-bundle.ts).
import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build } from 'esbuild';

const WARM_UP = ['dumps/objects.core.gz', '!dumpheap -stat', '!dumpheap -gen 2 -short'];

const common = {
  bundle: true,
  platform: 'node',
  target: 'node20',
  packages: 'external',
  minifySyntax: true,
  logLevel: 'warning',
};
const mains = readdirSync('src', { recursive: true }).filter((file) => file.endsWith('.main.ts'));

if (existsSync('dist')) {
  for (const file of readdirSync('dist')) if (file !== 'types') rmSync(join('dist', file));
}

await Promise.all([
  build({
    ...common,
    entryPoints: [
      { in: 'src/index.ts', out: 'index' },
      ...mains.map((file) => ({ in: join('src', file), out: basename(file, '.main.ts') })),
    ],
    outdir: 'dist',
    format: 'esm',
  }),
  // A module behind a dynamic import is evaluated only when it is needed.
  build({
    ...common,
    entryPoints: ['src/cli/run.ts'],
    outfile: 'dist/cli.bundle',
    format: 'cjs',
    minifyWhitespace: true,
    define: { 'import.meta.url': 'bundleUrl' },
    supported: { 'dynamic-import': false },
    banner: { js: '(function (require, bundleUrl) { "use strict"; const module = {};' },
    footer: { js: 'return module.exports; })' },
  }),
]);
chmodSync('dist/sos.js', 0o755);

// Without the compiled code sos only starts more slowly, so a failure here does not fail the build.
spawnSync(process.execPath, ['dist/warm-up.js', ...WARM_UP], { stdio: ['ignore', 'ignore', 'inherit'] });
rmSync('dist/warm-up.js');
