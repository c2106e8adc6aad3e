import { closeSync, openSync, readSync, statSync, writeFileSync } from 'node:fs';
import { CommandError } from '../../common/errors.js';

const HEAD_SIZE = 128;
const CHARACTERS_PER_WRITE = 1 << 20;

/** Refuses a path that holds anything but an earlier export. The content decides, so no link to a dump gets past. */
export function checkExportFile(path: string, earlierExport: RegExp): void {
  const isReplaceable = writing(path, () => {
    const status = statSync(path, { throwIfNoEntry: false });
    if (!status || status.isCharacterDevice() || status.isFIFO()) return true;
    return status.isFile() && (status.size === 0 || earlierExport.test(headOf(path)));
  });
  if (!isReplaceable) throw new CommandError(`${path} exists, and is not an earlier export. Name another file.`);
}

export function writeExportFile(path: string, lines: Iterable<string>): void {
  const descriptor = writing(path, () => openSync(path, 'w'));
  let pending = '';
  const flush = (): void => {
    writing(path, () => writeFileSync(descriptor, pending));
    pending = '';
  };
  try {
    for (const line of lines) if ((pending += `${line}\n`).length > CHARACTERS_PER_WRITE) flush();
    flush();
  } finally {
    closeSync(descriptor);
  }
}

function headOf(path: string): string {
  const descriptor = openSync(path, 'r');
  try {
    const head = Buffer.alloc(HEAD_SIZE);
    return head.toString('utf8', 0, readSync(descriptor, head));
  } finally {
    closeSync(descriptor);
  }
}

function writing<T>(path: string, call: () => T): T {
  try {
    return call();
  } catch (error) {
    throw new CommandError(`cannot write to ${path}: ${(error as Error).message}`);
  }
}
