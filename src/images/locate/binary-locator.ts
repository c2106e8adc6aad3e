import { dirname, join } from 'node:path';
import { lazy } from '../../common/memo.js';
import { fileName } from '../../common/paths.js';
import { isAssemblyPath, type ModuleIdentity, moduleIdentity } from '../module-image.js';
import { PeImage } from '../pe/pe-image.js';
import { indexFiles } from './folders.js';
import { isLocalPath, localPathIn } from './local-path.js';
import { hasIdentity, type Origin } from './matching.js';
import { ModuleFile } from './module-file.js';
import { packageFolders, trustedRuntimeFolders } from './runtime-folders.js';
import { type FileKey, moduleKey } from './server/keys.js';
import type { SymbolServers } from './server/sources.js';
import { SymbolStore } from './server/symbol-store.js';

export interface LocatorOptions {
  /** The `--binaries` folders. */
  readonly directories: readonly string[];
  /** Without any, only a server in _NT_SYMBOL_PATH leads to the network. */
  readonly symbolServer?: SymbolServers;
  /** Where the root folder of a running process in a container lies. */
  readonly root?: string;
  warn(message: string): void;
}

/** One build of a file. */
export interface Wanted {
  readonly recordedPath: string;
  /** Tells apart the builds that share a path. */
  readonly id: string;
  /** Without it, neither the cache nor a symbol server is asked. */
  readonly key?: FileKey;
  /** What is said of a file with the right name that does not match. */
  readonly objection?: string;
  matches(file: ModuleFile, origin: Origin): boolean;
}

export const UNPROVEN =
  'is not the build that the dump was taken with: it does not agree with what the runtime recorded of it, or was rewritten since';
const UNPROVEN_LIBRARY =
  "cannot be shown to be the dumped build (the process's coredump_filter left out the build ids)";
const OTHER_BUILD = 'is not the build that the dump was taken with';

/** Finds the files that a dumped process had loaded, and keeps them open. A file of another build is never given. */
export class BinaryLocator {
  readonly store: SymbolStore;
  private readonly results = new Map<string, { recordedPath: string; file?: ModuleFile }>();
  private readonly warnings = new Set<string>();
  private isFindingOther = false;
  private readonly runtimeFolders = lazy(trustedRuntimeFolders);
  private readonly binaries = lazy(() => {
    const { paths, complete } = indexFiles(this.options.directories);
    if (!complete) this.warnOnce('the --binaries folders hold too many files to search them all; name narrower ones');
    return paths;
  });

  constructor(private readonly options: LocatorOptions) {
    this.store = new SymbolStore(options.symbolServer, (message) => this.warnOnce(message));
  }

  /** The module file with this name and identity. */
  find(recordedPath: string, identity: ModuleIdentity): ModuleFile | undefined {
    return this.findMatching({
      recordedPath,
      id: JSON.stringify(identity),
      key: moduleKey(recordedPath, identity),
      objection:
        identity.kind !== 'headerless' ? undefined : isAssemblyPath(recordedPath) ? UNPROVEN : UNPROVEN_LIBRARY,
      matches: (file, origin) => hasIdentity(file, origin, identity, (name) => this.otherImage(identity, name)),
    });
  }

  /** A file that the caller knows how to check, such as a PDB. */
  findMatching(wanted: Wanted): ModuleFile | undefined {
    const { id, recordedPath } = wanted;
    const key = `${id}\0${recordedPath}`;
    if (!this.results.has(key)) this.results.set(key, { recordedPath, file: this.search(wanted) });
    return this.results.get(key)?.file;
  }

  /** The recorded paths that were asked for and not found. */
  missing(): string[] {
    return [...new Set([...this.results.values()].filter(({ file }) => !file).map(({ recordedPath }) => recordedPath))];
  }

  close(): void {
    for (const { file } of this.results.values()) file?.close();
    this.results.clear();
  }

  /** The search goes one level deep, because damaged files could name each other without end. */
  private otherImage(identity: ModuleIdentity, name: string): PeImage | undefined {
    if (identity.kind !== 'headerless' || this.isFindingOther) return undefined;
    const dump = identity.dump();
    const module = dump.modules.find(({ path }) => fileName(path) === name);
    const wanted = module && moduleIdentity(dump, module);
    this.isFindingOther = true;
    try {
      const file = wanted && this.find(module.path, wanted);
      return file && new PeImage(file, 0, 'flat');
    } finally {
      this.isFindingOther = false;
    }
  }

  private search(wanted: Wanted): ModuleFile | undefined {
    const { recordedPath, key, objection = OTHER_BUILD } = wanted;
    let rejected: string | undefined;
    for (const [path, origin] of this.candidates(recordedPath)) {
      const file = ModuleFile.openIf(path, (candidate) => {
        if (origin === 'binaries' || path === recordedPath) rejected ??= path;
        return wanted.matches(candidate, origin);
      });
      if (file) return file;
    }
    const stored = key && this.store.obtain(key, (file) => wanted.matches(file, 'store'));
    if (!stored && rejected)
      this.warnOnce(`${rejected} ${objection}, so it is not used; pass --binaries with the right one`);
    return stored;
  }

  private *candidates(recordedPath: string): Generator<[string, Origin]> {
    const name = fileName(recordedPath);
    for (const path of this.binaries().get(name.toLowerCase()) ?? []) yield [path, 'binaries'];
    const inContainer = this.options.root && localPathIn(this.options.root, recordedPath);
    if (inContainer) yield [inContainer, 'recorded'];
    if (isLocalPath(recordedPath)) {
      yield [recordedPath, this.runtimeFolders().includes(dirname(recordedPath)) ? 'runtime' : 'recorded'];
    }
    for (const folder of this.runtimeFolders()) yield [join(folder, name), 'runtime'];
    for (const folder of packageFolders(name)) yield [join(folder, name), 'package'];
  }

  private warnOnce(message: string): void {
    if (!this.warnings.has(message)) this.options.warn(message);
    this.warnings.add(message);
  }
}
