import { isAbsolute, join, normalize } from 'node:path';
import { lazy } from '../../common/memo.js';
import { fileName } from '../../common/paths.js';
import type { ModuleIdentity } from '../module-image.js';
import { indexFiles } from './folders.js';
import { compareIdentity, type Origin, type Verdict } from './matching.js';
import { ModuleFile } from './module-file.js';
import { packageFolders, trustedRuntimeFolders } from './runtime-folders.js';

export interface LocatorOptions {
  /** The `--binaries` folders. */
  readonly directories: readonly string[];
  warn(message: string): void;
}

/** UNC and device paths on Windows, and the kernel's own file systems. */
const NOT_LOCAL = /^([\\/]{2}|[\\/]\?\?[\\/]|\/(dev|proc|sys|net)\/)/;

/** Finds the files that a dumped process had loaded, and keeps them open. A file of another build is never given. */
export class BinaryLocator {
  private readonly results = new Map<string, { recordedPath: string; file?: ModuleFile }>();
  private readonly warnings = new Set<string>();
  private readonly runtimeFolders = lazy(trustedRuntimeFolders);
  private readonly binaries = lazy(() => {
    const { paths, complete } = indexFiles(this.options.directories);
    if (!complete) this.warnOnce('the --binaries folders hold too many files to search them all; name narrower ones');
    return paths;
  });

  constructor(private readonly options: LocatorOptions) {}

  /** The module file with this name and identity. */
  find(recordedPath: string, identity: ModuleIdentity): ModuleFile | undefined {
    return this.search(recordedPath, JSON.stringify(identity), (file, origin) =>
      compareIdentity(file, origin, identity),
    );
  }

  /** A file that the caller knows how to check, such as a PDB. `id` tells apart the builds that share a path. */
  findMatching(recordedPath: string, id: string, matches: (file: ModuleFile) => boolean): ModuleFile | undefined {
    return this.search(recordedPath, id, (file) => (matches(file) ? 'same' : 'different'));
  }

  /** The recorded paths that were asked for and not found. */
  missing(): string[] {
    return [...new Set([...this.results.values()].filter(({ file }) => !file).map(({ recordedPath }) => recordedPath))];
  }

  close(): void {
    for (const { file } of this.results.values()) file?.close();
    this.results.clear();
  }

  private search(
    recordedPath: string,
    id: string,
    judge: (file: ModuleFile, origin: Origin) => Verdict,
  ): ModuleFile | undefined {
    const key = `${id}\0${recordedPath}`;
    if (!this.results.has(key)) this.results.set(key, { recordedPath, file: this.bestCandidate(recordedPath, judge) });
    return this.results.get(key)?.file;
  }

  private bestCandidate(
    recordedPath: string,
    judge: (file: ModuleFile, origin: Origin) => Verdict,
  ): ModuleFile | undefined {
    let plausible: string | undefined;
    let rejected: string | undefined;
    for (const [path, origin] of this.candidates(recordedPath)) {
      const file = ModuleFile.open(path);
      if (!file) continue;
      let verdict: Verdict | undefined;
      try {
        verdict = judge(file, origin);
      } finally {
        if (verdict !== 'same') file.close();
      }
      if (verdict === 'same') return file;
      if (verdict === 'plausible') plausible ??= path;
      else if (origin === 'binaries' || origin === 'recorded') rejected ??= path;
    }
    if (plausible) {
      this.warnOnce(
        `the dump does not record which build of ${fileName(recordedPath)} was loaded; using ${plausible}, whose size fits`,
      );
      return ModuleFile.open(plausible);
    }
    if (rejected)
      this.warnOnce(
        `${rejected} is not the build that the dump was taken with, so it is not used; pass --binaries with the right one`,
      );
    return undefined;
  }

  private *candidates(recordedPath: string): Generator<[string, Origin]> {
    const name = fileName(recordedPath);
    for (const path of this.binaries().get(name.toLowerCase()) ?? []) yield [path, 'binaries'];
    if (isAbsolute(recordedPath) && !NOT_LOCAL.test(recordedPath) && !NOT_LOCAL.test(normalize(recordedPath))) {
      yield [recordedPath, 'recorded'];
    }
    for (const folder of this.runtimeFolders()) yield [join(folder, name), 'runtime'];
    for (const folder of packageFolders(name)) yield [join(folder, name), 'package'];
  }

  private warnOnce(message: string): void {
    if (!this.warnings.has(message)) this.options.warn(message);
    this.warnings.add(message);
  }
}
