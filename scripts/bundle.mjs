// Bundles src/ into dist/. Each `x.main.ts` (a process or worker entry) becomes dist/x.js, and each
// dynamic import a chunk of its own, so that a run loads only the code it needs.
import { chmodSync, existsSync, readdirSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build } from 'esbuild';

const mains = readdirSync('src', { recursive: true }).filter((file) => file.endsWith('.main.ts'));

if (existsSync('dist')) {
  for (const file of readdirSync('dist')) if (file.endsWith('.js')) rmSync(join('dist', file));
}

await build({
  entryPoints: [
    { in: 'src/index.ts', out: 'index' },
    ...mains.map((file) => ({ in: join('src', file), out: basename(file, '.main.ts') })),
  ],
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  packages: 'external',
  // Inlines numeric constants, which in a bundle would otherwise be variables that hot loops have to load.
  minifySyntax: true,
  logLevel: 'warning',
});
chmodSync('dist/sos.js', 0o755);
