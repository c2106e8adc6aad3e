import { CommandError, DataError } from '../common/errors.js';
import type { Feature } from '../dac/access/data-access.js';
import type { ManagedProcess } from './managed-process.js';

/** Why the program has no such feature, without a full stop. Undefined if it has. */
export function whyLacks({ access }: Pick<ManagedProcess, 'access'>, feature: Feature): string | undefined {
  return access.capabilities.whyLacks?.(feature);
}

/** A program without IL has no tokens. Those that its engine makes up mean nothing outside this run. */
export function shownToken(owner: Pick<ManagedProcess, 'access'>, token: number): number {
  return whyLacks(owner, 'il') ? 0 : token;
}

/** Missing fields are missing data, which a file would give. Without any other feature, the question has no answer. */
export function requireFeature(clr: ManagedProcess, feature: Feature): void {
  const reason = whyLacks(clr, feature);
  if (reason) throw feature === 'fields' ? new DataError(reason) : new CommandError(`${reason}.`);
}
