import { accessSync, closeSync, constants, existsSync, openSync, statSync, writeFileSync } from 'node:fs';
import { dirname, extname } from 'node:path';
import { CommandError, UsageError } from '../../../common/errors.js';
import type { ReportFormat } from '../../../output/report/write-report.js';
import { Sink } from '../../../output/sink.js';
import { startsAsDump } from './find-dumps.js';

const BY_EXTENSION: Readonly<Partial<Record<string, ReportFormat>>> = {
  '.json': 'json',
  '.jsonl': 'jsonl',
  '.csv': 'csv',
  '.md': 'markdown',
  '.markdown': 'markdown',
  '.xml': 'junit',
  '.html': 'html',
  '.htm': 'html',
};

export function formatOfFile(path: string): ReportFormat | undefined {
  return BY_EXTENSION[extname(path).toLowerCase()];
}

/** Called before the dumps are read, so that a wrong path is reported at once. */
export function checkReportFile(path: string, inputs: readonly string[]): void {
  const identity = identityOf(path);
  if (identity !== undefined && (startsAsDump(path) || inputs.some((input) => identityOf(input) === identity)))
    throw new UsageError(`the report would overwrite ${path}, which is a dump or an archive. Name another file.`);
  withWriteError(path, () => accessSync(existsSync(path) ? path : `${dirname(path)}/`, constants.W_OK));
  if (identity !== undefined && statSync(path).isDirectory())
    throw new UsageError(`${path} is a folder. Name a file for the report.`);
}

export async function writeReportFile(path: string, write: (sink: Sink) => Promise<void>): Promise<void> {
  const descriptor = withWriteError(path, () => openSync(path, 'w'));
  try {
    await write(new Sink((bytes) => withWriteError(path, () => writeFileSync(descriptor, bytes))));
  } finally {
    closeSync(descriptor);
  }
}

/** The device and inode, which are equal for all names of one file. */
function identityOf(path: string): string | undefined {
  if (!existsSync(path)) return undefined;
  const { dev, ino } = statSync(path, { bigint: true });
  return `${dev} ${ino}`;
}

function withWriteError<T>(path: string, call: () => T): T {
  try {
    return call();
  } catch (error) {
    throw new CommandError(`cannot write ${path}: ${(error as Error).message.replace(/^\w+: |, \w+( '.*')?$/gs, '')}.`);
  }
}
