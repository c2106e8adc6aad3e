// PID namespaces stand in for containers, and keep `sos ps` away from the containers of the machine.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

/** A user namespace lets any user make the others. */
export const UNSHARE = 'unshare --user --map-root-user --pid --fork --mount-proc --kill-child'.split(' ');
export const hasNamespaces = spawnSync(UNSHARE[0], [...UNSHARE.slice(1), 'true']).status === 0;

/** Our id for the first process of the namespace that this `unshare` made. */
export function firstProcessOf(unshare) {
  return readFileSync(`/proc/${unshare}/task/${unshare}/children`, 'utf8').trim();
}

/** The words before a command that make it run in that namespace. */
export function entering(unshare) {
  return [
    'nsenter',
    '--target',
    firstProcessOf(unshare),
    '--user',
    '--preserve-credentials',
    '--pid',
    '--mount',
    '--wd',
  ];
}
