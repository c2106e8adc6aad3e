// The tools that sos is timed against. Each gives the command line and environment that run one command on a dump.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { cached, cachePath, hashOf } from '../dumps/lib/cache.mjs';
import { dotnetDump, STAY_OFFLINE } from '../dumps/lib/dotnet-dump.mjs';
import { dotnetPath, installedRuntime, run } from '../dumps/lib/tools.mjs';

function clrmdScript() {
  const source = fileURLToPath(new URL('clrmd', import.meta.url));
  const key = hashOf(...['Program.cs', 'Stat.csproj'].map((file) => readFileSync(join(source, file))));
  const folder = cached(cachePath('tools', `clrmd-${key}`), (draft) => {
    cpSync(source, draft, { recursive: true });
    run(dotnetPath(), ['build', draft, '-c', 'Release', '-o', join(draft, 'out'), '--disable-build-servers']);
  });
  return join(folder, 'out', 'Stat.dll');
}

export const peers = {
  'dotnet-dump'(dump, command) {
    const { path, env } = dotnetDump();
    return { words: [path, 'analyze', dump, ...[STAY_OFFLINE, command, 'exit'].flatMap((line) => ['-c', line])], env };
  },
  ClrMD: (dump) => ({ words: [dotnetPath(), clrmdScript(), dump, join(installedRuntime(), 'libmscordaccore.so')] }),
};
