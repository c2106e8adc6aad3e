// Running the .NET SDK and other programs.
import { spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, linkSync, mkdirSync, mkdtempSync, readdirSync, realpathSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';

/** Runs a program to its end and returns its stdout. A failure throws with all that it printed. */
export function run(program, args, options = {}) {
  const result = spawnSync(program, args, { encoding: 'utf8', maxBuffer: Infinity, ...options });
  if (result.status === 0) return result.stdout;
  const cause = result.error?.message ?? `${result.stdout ?? ''}${result.stderr}`;
  throw new Error(`${program} ${args.join(' ')} failed (${result.signal ?? result.status}):\n${cause}`);
}

/** The real path of `dotnet`, for programs that are started without a PATH. */
export function dotnetPath() {
  const candidates = (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, 'dotnet'));
  const found = candidates.find((file) => existsSync(file));
  if (!found) throw new Error('Making a dump needs the .NET 10 SDK, and there is no dotnet on the PATH.');
  return realpathSync(found);
}

let runtimeList;
/** What `dotnet --list-runtimes` prints. */
export const installedRuntimes = () => (runtimeList ??= run(dotnetPath(), ['--list-runtimes']));

/** The folder of the newest installed runtime. */
export function installedRuntime() {
  const installed = installedRuntimes().matchAll(/^Microsoft\.NETCore\.App (\S+) \[(.*)\]$/gm);
  const [, version, folder] = [...installed].at(-1);
  return join(folder, version);
}

/** A folder whose name says nothing of the user or the checkout, since a dump records where it ran. */
export const neutralFolder = () => mkdtempSync(join(tmpdir(), 'sos-fixture-'));

/** One folder with the files of several, at no cost in space on one file system. Of equal names, the first wins. */
export function linkFiles(sources, folder) {
  mkdirSync(folder, { recursive: true });
  for (const source of sources) {
    for (const entry of readdirSync(source, { withFileTypes: true })) {
      const [from, to] = [join(source, entry.name), join(folder, entry.name)];
      if (entry.isDirectory()) linkFiles([from], to);
      else if (!existsSync(to)) linkOrCopy(from, to);
    }
  }
}

function linkOrCopy(from, to) {
  try {
    linkSync(from, to);
  } catch (error) {
    if (error.code !== 'EXDEV') throw error;
    copyFileSync(from, to);
  }
}
