import { groupBy } from '../../../common/group-by.js';
import type { HoldingPath } from '../../../bcl/ownership/holding-paths.js';
import { holderName } from '../../../bcl/ownership/owner-names.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import type { FindingOf } from '../../framework/finding.js';
import type { LeakSuspectFinding } from '../leaks/leak-suspect.js';

/** The paths by the field, singleton or root that holds their ends, the largest group first. */
export function byHolder<Path extends HoldingPath>(clr: ManagedProcess, paths: Iterable<Path>): [string, Path[]][] {
  return [...groupBy(paths, (path) => holderName(clr, path))].sort(([, a], [, b]) => b.length - a.length);
}

/** The memory in the field that holds leaked resources is theirs. */
export function explainsLeak({ holder }: { readonly holder: string | null }, other: FindingOf): boolean {
  return (
    holder !== null && other.kind === 'leak-suspect' && (other as LeakSuspectFinding).accumulation.member === holder
  );
}
