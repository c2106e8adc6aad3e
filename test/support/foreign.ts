// Dumps of the Shop program from other platforms, each with what dotnet-dump printed for it there.
import { spawnSync } from 'node:child_process';
import { closeSync, existsSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { join, parse } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { cachePath, cached, dumpsFolder } from '../../dumps/lib/cache.mjs';
import { runtimePack } from '../../dumps/lib/runtimes.mjs';
import { run } from '../../dumps/lib/tools.mjs';
import { hasShared, sharedPath } from './shared.js';

export interface ForeignDump {
  path: string;
  /** The commands that `answer` knows. */
  commands: string[];
  answer(command: string): string;
}

/** Shop.dll and Shop.pdb as built for the Windows dumps of .NET 10. */
export const shopBinaries = join(dumpsFolder, 'shop.binaries');

/** The files of the runtime in the dumps of .NET 10. Needs `hasDotnet`. */
export const shopRuntime = (platform: string): string => runtimePack('10.0.12', platform);

export const isCommitted = (file: string): boolean => existsSync(join(dumpsFolder, `${file}.gz`));

/** The 32-bit dumps are committed without the pages that no test needs. Unpacking one needs xz. */
const isTrimmed = (file: string): boolean => existsSync(join(dumpsFolder, `${file}.xz`));

export const hasTrimmedDump = (file: string): boolean => isTrimmed(file) && spawnSync('xz', ['--version']).status === 0;

/** The folder with the Shop.pdb of a 32-bit dump. */
export const pdbFolderOf = (file: string): string => join(dumpsFolder, `${parse(file).name}.binaries`);

/** The folder with a dump that is not committed: ../shared, or where the scripts in dumps/foreign write. */
function folderOf(file: string): string | undefined {
  const folders = [...(hasShared ? [sharedPath('dumps/foreign')] : []), cachePath('foreign')];
  return folders.find((folder) => existsSync(join(folder, `${file}.xz`)));
}

export const hasForeignDump = (file: string): boolean =>
  isCommitted(file) || hasTrimmedDump(file) || folderOf(file) !== undefined;

/** `file` is such as `shop-8.0-win-x64.dmp`. One that is not committed needs `hasForeignDump`, and xz. */
export function foreignDump(file: string, { trimmed = false } = {}): ForeignDump {
  const { name } = parse(file);
  const committed = (part: string) => gunzipSync(readFileSync(join(dumpsFolder, `${part}.gz`)));
  const folder = (!trimmed && folderOf(file)) || dumpsFolder;
  const unpacked = folder === dumpsFolder && isTrimmed(file) ? `trimmed-${file}` : file;
  const path = cached(cachePath('unpacked', unpacked), (draft: string) =>
    isCommitted(file) ? writeFileSync(draft, committed(file)) : unxz(join(folder, `${file}.xz`), draft),
  );
  const text =
    isCommitted(file) || isTrimmed(file) ? committed(`${name}.txt`) : readFileSync(join(folder, `${name}.txt`));
  const answers = parseSession(text.toString());
  return {
    path,
    commands: [...answers.keys()],
    answer(command) {
      if (!answers.has(command)) throw new Error(`"${command}" is not in the reference text of ${file}.`);
      return answers.get(command)!;
    },
  };
}

/** Each command follows `> `, and its output runs to the next. */
function parseSession(text: string): Map<string, string> {
  const [, ...parts] = text.replaceAll('\r', '').split(/^> /m);
  return new Map(parts.map((part) => [part.split('\n', 1)[0].trim(), part.slice(part.indexOf('\n') + 1)]));
}

function unxz(source: string, target: string): void {
  const output = openSync(target, 'w');
  try {
    run('xz', ['--decompress', '--stdout', source], { stdio: ['ignore', output, 'pipe'] });
  } finally {
    closeSync(output);
  }
}
