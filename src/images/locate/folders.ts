import { type Dirent, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { LIMITS } from '../../common/limits.js';

/** The paths of a folder's subfolders and links, in the order of their names; none if it cannot be read. */
export function subfolders(folder: string, named = /./): string[] {
  return entriesOf(folder)
    .filter((entry) => !entry.isFile() && named.test(entry.name))
    .map((entry) => join(folder, entry.name));
}

/** The files in and under `roots` by lower-case name, shallowest first. Depth and count are bounded, so link cycles end. */
export function indexFiles(roots: readonly string[]): { paths: Map<string, string[]>; complete: boolean } {
  const paths = new Map<string, string[]>();
  const queue = roots.map((folder) => ({ folder, level: 0 }));
  let count = 0;
  for (const { folder, level } of queue) {
    for (const entry of entriesOf(folder)) {
      if (++count > LIMITS.folderEntries) return { paths, complete: false };
      const path = join(folder, entry.name);
      if (!entry.isFile() && level < LIMITS.folderLevels) queue.push({ folder: path, level: level + 1 });
      if (entry.isDirectory()) continue;
      const name = entry.name.toLowerCase();
      const sameName = paths.get(name);
      if (sameName) sameName.push(path);
      else paths.set(name, [path]);
    }
  }
  return { paths, complete: true };
}

/** The path below `root` whose parts are these names, in whichever letter case they have on disk. */
export function pathInAnyCase(root: string, names: readonly string[]): string | undefined {
  return names.reduce<string | undefined>((folder, wanted) => {
    const entry = folder && entriesOf(folder).find(({ name }) => name.toLowerCase() === wanted.toLowerCase());
    return entry ? join(folder, entry.name) : undefined;
  }, root);
}

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
  } catch {
    return [];
  }
}
