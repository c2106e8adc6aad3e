import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isSystemError, OpenError, SosError } from '../../common/errors.js';
import type { Dump, LiveOrigin } from '../../minidump/dump.js';
import { openDumpFile } from '../../minidump/open.js';
import { DUMP_SECONDS, dumpProcess } from '../dump-process.js';
import type { Environment } from '../sockets.js';
import { threadStateOf } from './threads.js';

/**
 * Has a process that we cannot pause write a dump of itself, as `sos collect` does. The file is removed as soon as it is
 * open. `reason` tells why there is no other way.
 */
export async function collectedImage(
  live: LiveOrigin,
  reason: string,
  environment: Environment,
): Promise<{ image: Dump; ms: number }> {
  const { pid } = live;
  let folder: string | undefined;
  try {
    if (threadStateOf(pid, pid) === 'T') throw new OpenError('it is stopped.');
    folder = mkdtempSync(join(environment.TMPDIR || tmpdir(), 'sos-look-'));
    const path = join(folder, 'dump');
    const start = performance.now();
    await dumpProcess({ pid, path, type: 'heap', seconds: DUMP_SECONDS }, environment);
    const ms = performance.now() - start;
    return { image: Object.assign(await openDumpFile(path), { path: `process ${pid}`, live }), ms };
  } catch (error) {
    if (!(error instanceof SosError || isSystemError(error))) throw error;
    throw new OpenError(`cannot read process ${pid}, because ${reason}.\nNor can it write a dump: ${error.message}`);
  } finally {
    if (folder) rmSync(folder, { recursive: true, force: true });
  }
}
