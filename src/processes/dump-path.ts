import { accessSync, constants, lstatSync } from 'node:fs';
import { dirname } from 'node:path';
import { CommandError } from '../common/errors.js';

/** Throws unless a dump can be written there. */
export function checkDumpPath(path: string, mayReplace: boolean): void {
  try {
    accessSync(`${dirname(path)}/`, constants.W_OK);
  } catch (error) {
    const isMissing = ['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '');
    throw new CommandError(`${isMissing ? 'there is no folder' : 'cannot write to'} ${dirname(path)}.`);
  }
  const existing = lstatSync(path, { throwIfNoEntry: false });
  if (existing && !existing.isFile()) throw new CommandError(`${path} exists and is not a plain file. Name another.`);
  if (existing && !mayReplace) throw new CommandError(`${path} exists. Name another file, or replace it with --force.`);
}
