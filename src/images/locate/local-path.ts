import { lstatSync, readlinkSync } from 'node:fs';
import { dirname, isAbsolute, join, parse, sep } from 'node:path';
import { LIMITS } from '../../common/limits.js';

/** UNC and device paths on Windows; the kernel's own file systems, and where shares get mounted on first use. */
const NOT_LOCAL = /^([\\/]{2}|[\\/]\?\?[\\/]|\/(dev|proc|sys|net|afs|smb|cifs|network)(\/|$))/i;
const SEPARATORS = sep === '/' ? '/' : /[\\/]/;

/**
 * Whether a path that a dump or a PDB records may be opened: it exists, and neither it nor a link on its way leads
 * to a share or a device. Links are followed by hand, since asking the system about a share already connects to it.
 */
export function isLocalPath(path: string): boolean {
  return localPathIn('', path) !== undefined;
}

/** Where we reach such a path of a process whose root folder lies at `prefix`. Its links stay inside that root. */
export function localPathIn(prefix: string, path: string): string | undefined {
  if (!isAbsolute(path)) return undefined;
  let reached = '';
  const ahead: string[] = [];
  const enter = (target: string): boolean => {
    const { root } = parse(target);
    if (root) reached = root;
    ahead.push(...target.slice(root.length).split(SEPARATORS).reverse());
    return !NOT_LOCAL.test(target);
  };
  try {
    if (!enter(path)) return undefined;
    for (let links = 0, name; (name = ahead.pop()) !== undefined;) {
      const next = name === '..' ? dirname(reached) : join(reached, name);
      const stats = NOT_LOCAL.test(next) ? undefined : lstatSync(prefix + next, { throwIfNoEntry: false });
      if (!stats) return undefined;
      if (!stats.isSymbolicLink()) reached = next;
      else if (++links > LIMITS.links || !enter(readlinkSync(prefix + next))) return undefined;
    }
    return prefix + reached;
  } catch {
    return undefined;
  }
}
