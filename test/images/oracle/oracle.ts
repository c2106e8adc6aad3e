import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const SOURCES = fileURLToPath(new URL('.', import.meta.url));
const CACHE = fileURLToPath(new URL('../../../.cache/metadata-oracle', import.meta.url));

/** The oracle's assembly, built once for each version of its sources. */
export function oracleAssembly(debugType: 'portable' | 'embedded' = 'portable'): string {
  const files = readdirSync(SOURCES).filter((name) => /\.cs(proj)?$/.test(name));
  const hash = createHash('sha256');
  for (const name of files) hash.update(readFileSync(join(SOURCES, name)));
  const folder = join(CACHE, `${debugType}-${hash.digest('hex').slice(0, 12)}`);
  if (!existsSync(folder)) {
    mkdirSync(CACHE, { recursive: true });
    const work = mkdtempSync(join(CACHE, 'build-'));
    try {
      for (const name of files) cpSync(join(SOURCES, name), join(work, name));
      const flags = ['--disable-build-servers', `-p:DebugType=${debugType}`, '-o', 'out'];
      execFileSync('dotnet', ['build', ...flags], { cwd: work, encoding: 'utf8' });
      if (!existsSync(folder)) renameSync(join(work, 'out'), folder);
    } finally {
      rmSync(work, { recursive: true });
    }
  }
  return join(folder, 'Oracle.dll');
}

export function askOracle(question: 'runtime' | 'metadata' | 'bodies' | 'pdb', assembly = ''): any {
  const options = { encoding: 'utf8', maxBuffer: 2 ** 28 } as const;
  return JSON.parse(execFileSync('dotnet', [oracleAssembly(), question, assembly], options));
}
