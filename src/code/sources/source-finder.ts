// A path in a PDB is untrusted and may name any file on this machine, so the path alone never causes a file to be
// printed.
import { join } from 'node:path';
import { ifReadable } from '../../common/errors.js';
import { LIMITS } from '../../common/limits.js';
import { memoize } from '../../common/memo.js';
import { fileName } from '../../common/paths.js';
import { indexFiles } from '../../images/locate/folders.js';
import { isLocalPath } from '../../images/locate/local-path.js';
import { ModuleFile } from '../../images/locate/module-file.js';
import type { PortablePdb, SourceDocument } from '../../images/pdb/portable-pdb.js';
import { type Agreement, agreementOf, linesOf } from './source-text.js';

const DEEPEST_PATH = 64;

export interface Source {
  readonly origin: 'associated' | 'path' | 'embedded' | 'recorded';
  /** Undefined if the source is embedded in the PDB. */
  readonly path: string | undefined;
  readonly checksum: Agreement;
  readonly lines: readonly string[];
}

/** Finds source files. A finder caches its results, so changed settings need a new finder. */
export class SourceFinder {
  private readonly index = memoize((folder: string) => indexFiles([folder]).paths);
  private readonly found = new Map<SourceDocument, Source | undefined>();

  constructor(
    readonly folders: readonly string[] = [],
    /** The files that the user chose, by recorded path. */
    readonly associations: ReadonlyMap<string, string> = new Map(),
  ) {}

  find(pdb: PortablePdb | undefined, document: SourceDocument): Source | undefined {
    if (!this.found.has(document)) this.found.set(document, this.search(pdb, document));
    return this.found.get(document);
  }

  private search(pdb: PortablePdb | undefined, document: SourceDocument): Source | undefined {
    const chosen = this.associations.get(document.path);
    if (chosen !== undefined) return readSource(chosen, 'associated', document);

    const embedded = ifReadable(() => pdb?.embeddedSource(document.token));
    if (embedded) return { origin: 'embedded', path: undefined, checksum: 'same', lines: linesOf(embedded) };

    let nearest: Source | undefined;
    for (const [path, isLikely] of this.candidates(document.path)) {
      const source = readSource(path, 'path', document);
      if (source && isCompiled(source)) return source;
      if (isLikely) nearest ??= source;
    }
    const recorded = atRecordedPath(document);
    return recorded && isCompiled(recorded) ? recorded : nearest;
  }

  /** Tries each suffix of the recorded path under each folder, the longest first, and then any file of that name. */
  private *candidates(recorded: string): Generator<[path: string, isLikely: boolean]> {
    const parts = recorded.split(/[\\/]/).slice(-DEEPEST_PATH);
    // Parts such as `..` and `C:` would lead out of the folder.
    const first = parts.findLastIndex((part) => /^[. ]*$|:/.test(part)) + 1;
    for (let start = first; start < parts.length; start++) {
      for (const folder of this.folders) yield [join(folder, ...parts.slice(start)), true];
    }
    const namesakes = this.folders.flatMap((folder) => this.index(folder).get(fileName(recorded).toLowerCase()) ?? []);
    for (const path of namesakes) yield [path, namesakes.length === 1];
  }
}

export function isCompiled({ checksum }: Source): boolean {
  return checksum === 'same' || checksum === 'lineEndings';
}

/** The file at the recorded path may be shown only if it is the one that was compiled. */
export function atRecordedPath(document: SourceDocument): Source | undefined {
  return isLocalPath(document.path) ? readSource(document.path, 'recorded', document) : undefined;
}

/** Undefined unless the path is a regular file within the size limit. */
export function readSource(path: string, origin: Source['origin'], document: SourceDocument): Source | undefined {
  const file = ModuleFile.openIf(path, ({ size }) => size <= LIMITS.sourceBytes);
  if (!file) return undefined;
  try {
    const buffer = Buffer.alloc(file.size);
    const bytes = buffer.subarray(0, file.read(0, buffer));
    return { origin, path, checksum: agreementOf(bytes, document), lines: linesOf(bytes) };
  } finally {
    file.close();
  }
}
