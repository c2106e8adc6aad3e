// V8's compiled code of the bundle, kept between runs. V8 checks only its own version and the length of the source, and
// crashes on the code of another Node with the same V8, so a file here names all that its code depends on.
import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  fstatSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { cacheFolder } from '../../common/cache-folder.js';
import { isSystemError } from '../../common/errors.js';

/** Each upgrade of Node or of sos leaves a file behind, so only the newest ones in a folder are kept. */
const MOST_FILES = 6;
const WRITABLE_BY_OTHERS = constants.S_IWGRP | constants.S_IWOTH;

interface CacheFolder {
  readonly folder: string;
  /** Whether a file or folder with this owner and mode may hold code that is run. */
  readonly trusts: (stats: Stats) => boolean;
}

export class CodeCache {
  private readonly header: Buffer;
  private readonly fileName: string;
  private readonly places: readonly CacheFolder[];

  /** `bundleId` differs between any two builds of the bundle that lies in `packageFolder`. */
  constructor(packageFolder: string, bundleId: string) {
    const { version, versions, arch, execPath, execArgv, env } = process;
    const node = ignoringFileErrors(() => statSync(execPath));
    const build = [version, versions.v8, arch, execPath, node?.size, node && Math.floor(node.mtimeMs / 1000)];
    // V8 refuses code that was compiled under other flags, so each set of flags gets its own file.
    this.header = alignedLine(JSON.stringify([bundleId, ...build, execArgv, env.NODE_OPTIONS]));
    this.fileName = `cli-${shortHash(this.header)}.cache`;
    const usersFolder = cacheFolder();
    // Whoever can write to the package's folder can replace the bundle too, so that folder needs no check.
    const places: CacheFolder[] = [{ folder: packageFolder, trusts: () => true }];
    if (usersFolder) places.push({ folder: join(usersFolder, 'compiled'), trusts: isPrivate });
    this.places = node ? places : [];
  }

  /** The largest saved code that fits this Node and this bundle. */
  read(): Buffer | undefined {
    const files = this.places.flatMap((place) => ignoringFileErrors(() => this.readIn(place)) ?? []);
    const fitting = files.filter((file) => file.subarray(0, this.header.length).equals(this.header));
    return fitting
      .sort((a, b) => b.length - a.length)
      .at(0)
      ?.subarray(this.header.length);
  }

  /**
   * Saves the code if it is longer than `savedSize`, in the first place that can be written. If none can, `compile` is
   * not called, and later runs only start more slowly.
   */
  write(compile: () => Buffer, savedSize: number): void {
    const place = this.places.find((candidate) => ignoringFileErrors(() => prepareForWriting(candidate)));
    const code = place && compile();
    if (code && code.length > savedSize) ignoringFileErrors(() => this.writeIn(place.folder, code));
  }

  private readIn({ folder, trusts }: CacheFolder): Buffer | undefined {
    const path = join(folder, this.fileName);
    if (!existsSync(path)) return undefined;
    const descriptor = openSync(path, constants.O_NOFOLLOW | constants.O_NONBLOCK);
    try {
      const stats = fstatSync(descriptor);
      return stats.isFile() && trusts(stats) && trusts(statSync(folder)) ? readFileSync(descriptor) : undefined;
    } finally {
      closeSync(descriptor);
    }
  }

  private writeIn(folder: string, code: Buffer): void {
    const draft = join(folder, `cli-draft-${process.pid}.cache`);
    const descriptor = openSync(draft, 'wx', 0o644);
    try {
      writeFileSync(descriptor, Buffer.concat([this.header, code]));
      // V8 would run a file that a power cut left half written.
      fsyncSync(descriptor);
      renameSync(draft, join(folder, this.fileName));
    } finally {
      closeSync(descriptor);
      rmSync(draft, { force: true });
    }
    removeOldest(folder);
  }
}

/** V8 copies code that does not start at a multiple of eight bytes. */
function alignedLine(text: string): Buffer {
  return Buffer.from(`${text}${' '.repeat(7 - (Buffer.byteLength(text) % 8))}\n`);
}

function prepareForWriting({ folder, trusts }: CacheFolder): boolean {
  // Under sudo the home folder may be another user's, who could not delete a folder that root made there.
  if (!existsSync(folder) && !isOwn(statSync(nearestExisting(folder)))) return false;
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  accessSync(folder, constants.W_OK);
  return trusts(statSync(folder));
}

function isOwn({ uid }: Stats): boolean {
  return uid === (process.geteuid?.() ?? uid);
}

/** Windows has no such owners and modes, and its folder for caches is the user's own. */
function isPrivate(stats: Stats): boolean {
  return process.platform === 'win32' || (isOwn(stats) && (stats.mode & WRITABLE_BY_OTHERS) === 0);
}

function nearestExisting(path: string): string {
  return existsSync(path) || dirname(path) === path ? path : nearestExisting(dirname(path));
}

function removeOldest(folder: string): void {
  const files = readdirSync(folder)
    .filter((name) => /^cli-.*\.cache$/.test(name))
    .map((name) => ({ path: join(folder, name), time: statSync(join(folder, name)).mtimeMs }));
  for (const { path } of files.sort((a, b) => b.time - a.time).slice(MOST_FILES)) rmSync(path, { force: true });
}

/** A weak hash will do, since the header is compared too. Loading node:crypto would slow every start. */
function shortHash(bytes: Buffer): string {
  return bytes.reduce((hash, byte) => (Math.imul(hash, 31) + byte) >>> 0, 0).toString(16);
}

function ignoringFileErrors<T>(useFiles: () => T): T | undefined {
  try {
    return useFiles();
  } catch (error) {
    // Node's permission model refuses a file with an error of its own.
    if (isSystemError(error) || (error as NodeJS.ErrnoException).code === 'ERR_ACCESS_DENIED') return undefined;
    throw error;
  }
}
