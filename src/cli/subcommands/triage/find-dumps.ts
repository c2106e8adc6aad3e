import { closeSync, constants, type Dirent, openSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { isDump, packingOf } from '../../../minidump/file-kinds.js';
import { firstBytes } from '../../../minidump/formats.js';

/** A file to triage, or a folder that could not be listed. */
export interface Candidate {
  readonly path: string;
  readonly error?: string;
  /** A packed file whose name does not tell: if it holds no dump, it is passed over. */
  readonly isGuess?: boolean;
}

const PACKED = /\.(gz|zst|xz|zip)$/i;
/** `app.dmp`, `app.core`, `core`, `core.1234`, `coredump.1234`, and `core_20240131_120000` of dotnet-dump. */
const DUMP_NAME = /\.([hm]?dmp|dump|core)$|^core(dump)?([._-]\d+)*$/i;
const NO_DUMP_NAME = /\.(log|txt|json|xml|trx|html|md|tar|tgz|nupkg|snupkg|jar|docx|xlsx)$/i;

/** The files that were named, as they are, and what may be a dump in the folders. Each file once, in a stable order. */
export function findDumps(paths: readonly string[]): Candidate[] {
  const seen = new Set<string>();
  return paths
    .flatMap((path): Candidate[] => (attempt(() => statSync(path))?.isDirectory() ? dumpsIn(path) : [{ path }]))
    .filter(({ path }) => {
      const real = attempt(() => realpathSync(path)) ?? path;
      return !seen.has(real) && seen.add(real);
    });
}

/** Whether the file starts as a dump does, plain or packed. */
export function startsAsDump(path: string): boolean {
  const head = headOf(path);
  return head !== undefined && (isDump(head) || packingOf(head) !== undefined);
}

/** Links to folders are not followed, since they can form a cycle. */
function dumpsIn(folder: string): Candidate[] {
  let entries: Dirent[];
  try {
    entries = readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    return [{ path: folder, error: `cannot list the folder ${folder}: ${(error as NodeJS.ErrnoException).code}` }];
  }
  return entries
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .flatMap((entry) => (entry.isDirectory() ? dumpsIn(join(folder, entry.name)) : judge(join(folder, entry.name))));
}

function judge(path: string): Candidate[] {
  if (attempt(() => statSync(path))?.isFile() === false) return [];
  const name = basename(path).replace(PACKED, '');
  const head = headOf(path) ?? Buffer.alloc(0);
  // `Shop.Core` is the launcher of a project of that name.
  if (isDump(head) || (DUMP_NAME.test(name) && !name.endsWith('.Core'))) return [{ path }];
  return packingOf(head) && !NO_DUMP_NAME.test(name) ? [{ path, isGuess: true }] : [];
}

/** Opens nothing but a regular file. */
function headOf(path: string): Buffer | undefined {
  return attempt(() => {
    if (!statSync(path).isFile()) return undefined;
    const descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    try {
      return firstBytes(descriptor);
    } finally {
      closeSync(descriptor);
    }
  });
}

function attempt<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch {
    return undefined;
  }
}
