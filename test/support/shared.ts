import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const folder = process.env.SOS_TEST_SHARED ?? fileURLToPath(new URL('../../../shared', import.meta.url));

/** Whether the dumps that are kept outside the repository are here. Use as `describe.skipIf(!hasShared)`. */
export const hasShared = existsSync(join(folder, 'dumps'));

export const sharedPath = (...parts: string[]): string => join(folder, ...parts);
