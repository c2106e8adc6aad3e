import { closeSync, constants, type Dirent, lstatSync, openSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, sep } from 'node:path';
import { DataError, isSystemError } from '../../../common/errors.js';
import { isWindows } from '../../../common/host.js';
import { wildcardMatcher } from '../../../common/wildcards.js';
import { isArchive, isDump, isUnreadableDump, packingOf } from '../../../minidump/file-kinds.js';
import { firstBytes } from '../../../minidump/formats.js';

/** A file to triage, or a folder that could not be listed. */
export interface Candidate {
  readonly path: string;
  readonly error?: string;
  /** The file is packed, and its name does not tell whether it is a dump. If it holds no dump, it is passed over. */
  readonly isGuess?: boolean;
}

const PACKED = /\.(gz|zst|xz|lz4|bz2|zip|7z|rar)$/i;
/** `app.dmp`, `app.core`, `core`, `core.1234`, `coredump.1234`, and `core_20240131_120000` of dotnet-dump. */
const DUMP_NAME = /\.([hm]?dmp|dump|core)$|^core(dump)?([._-]\d+)*$/i;
/** `core.<program>.<uid>.<boot id>.<pid>.<time>` of systemd-coredump, and of apport, whose boot id has dashes. */
const HANDLERS_DUMP_NAME = /^core\..+\.\d+\.[\da-f-]{32,36}\.\d+\.\d+$/;
const NO_DUMP_NAME = /\.(log|txt|json|xml|trx|html|md|nupkg|snupkg|jar|docx|xlsx)$/i;

/**
 * The named files, and the files in the named folders that may be dumps. Each file comes once, in a stable order.
 * `warn` is told of each place that may hold a dump and cannot be looked into.
 */
export function findDumps(given: readonly string[], warn: (message: string) => void): Candidate[] {
  const paths = isWindows ? given.flatMap(expandWildcards) : given;
  const search = new FolderSearch(paths.map(realPathOf), warn);
  const seen = new Set<string>();
  return paths
    .flatMap((path): Candidate[] =>
      ifAccessible(() => statSync(path))?.isDirectory() ? search.dumpsIn(path) : [{ path }],
    )
    .filter(({ path }) => {
      const real = realPathOf(path);
      return !seen.has(real) && seen.add(real);
    });
}

/** The shells of Windows leave `*.dmp` to the program. A pattern that matches nothing stays as it is. */
function expandWildcards(path: string): string[] {
  if (!/[*?]/.test(basename(path))) return [path];
  const names = ifAccessible(() => readdirSync(dirname(path)))?.filter(wildcardMatcher(basename(path))) ?? [];
  return names.length > 0 ? names.sort().map((name) => join(dirname(path), name)) : [path];
}

/** Whether the file starts as a dump does, plain or packed. */
export function startsAsDump(path: string): boolean {
  const head = headOf(path);
  return head !== undefined && (isDump(head) || packingOf(head) !== undefined);
}

class FolderSearch {
  constructor(
    /** The real paths of the files and folders that the user named. */
    private readonly roots: readonly string[],
    private readonly warn: (message: string) => void,
  ) {}

  dumpsIn(folder: string): Candidate[] {
    let entries: Dirent[];
    try {
      entries = readdirSync(folder, { withFileTypes: true });
    } catch (error) {
      if (!isSystemError(error)) throw error;
      return [{ path: folder, error: `cannot list the folder ${folder}: ${error.code}` }];
    }
    return entries
      .sort((a, b) => (a.name < b.name ? -1 : 1))
      .flatMap((entry) =>
        entry.isDirectory() ? this.dumpsIn(join(folder, entry.name)) : this.candidatesAt(join(folder, entry.name)),
      );
  }

  private candidatesAt(path: string): Candidate[] {
    const stats = ifAccessible(() => statSync(path));
    // Links to folders are not followed, since they can form a cycle or lead to a whole disk.
    if (stats?.isDirectory() && !this.isSearched(path))
      this.warn(`${path} is a link to a folder, and was not searched; name it to have it searched`);
    if (stats?.isFile() === false) return [];

    const name = basename(path).replace(PACKED, '');
    // `Shop.Core` is the launcher of a project of that name.
    if ((DUMP_NAME.test(name) && !name.endsWith('.Core')) || HANDLERS_DUMP_NAME.test(name)) return [{ path }];
    const head = headOf(path);
    if (head && (isDump(head) || isUnreadableDump(head))) return [{ path }];
    if (NO_DUMP_NAME.test(name)) return [];
    if (head) return isArchive(head) ? [{ path, isGuess: true }] : [];
    const isBrokenLink = stats === undefined && ifAccessible(() => lstatSync(path)) !== undefined;
    this.warn(
      `${path} ${isBrokenLink ? 'is a broken link' : 'cannot be read'}, so it is not known whether it is a dump`,
    );
    return [];
  }

  private isSearched(folder: string): boolean {
    const real = realPathOf(folder);
    return this.roots.some((root) => join(real, sep).startsWith(join(root, sep)));
  }
}

function realPathOf(path: string): string {
  return ifAccessible(() => realpathSync(path)) ?? path;
}

/** The first bytes of a regular file. Anything else is not opened, since opening a pipe or a device can block. */
function headOf(path: string): Buffer | undefined {
  return ifAccessible(() => {
    if (!statSync(path).isFile()) return undefined;
    const descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    try {
      return firstBytes(descriptor);
    } finally {
      closeSync(descriptor);
    }
  });
}

function ifAccessible<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch (error) {
    if (!isSystemError(error) && !(error instanceof DataError)) throw error;
    return undefined;
  }
}
