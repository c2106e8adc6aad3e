import { copyFileSync, existsSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { CommandError } from '../../common/errors.js';
import { host, isWindows } from '../../common/host.js';
import { windowsFunctions } from '../../common/win32.js';

/**
 * On Windows the runtime passes a dump's path to createdump.exe without quotes, and createdump reads it in the ANSI
 * code page. So the path must be ASCII without spaces, and leave room for the file's name within MAX_PATH.
 */
const PLAIN_PATH = /^[!#$&-~]{1,200}$/;
const LONGEST_PATH = 32_768;

const kernel = windowsFunctions('kernel32.dll', { GetShortPathNameW: 'uint32_t(str16, void *, uint32_t)' });

/** Where a runtime is told to write the dumps that are meant for a folder. */
export class DumpInbox {
  /** The folder itself, its short name, or another folder from which `deliver` moves the dumps. */
  readonly path: string;
  private readonly isElsewhere: boolean;

  /** The folder must exist. */
  constructor(private readonly folder: string) {
    const name = !isWindows || PLAIN_PATH.test(folder) ? folder : plainShortName(folder);
    this.path = name ?? plainFolderFor(folder);
    this.isElsewhere = name === undefined;
  }

  /** Moves the dumps into the folder. If that fails, they stay where they are. */
  deliver(): void {
    if (!this.isElsewhere || !existsSync(this.path)) return;
    for (const name of readdirSync(this.path)) move(join(this.path, name), join(this.folder, name));
    this.discard();
  }

  /** Deletes the dumps that were not delivered. */
  discard(): void {
    if (this.isElsewhere) rmSync(this.path, { recursive: true, force: true });
  }
}

/** Many volumes keep no 8.3 names, and then the short name is the long one. */
function plainShortName(folder: string): string | undefined {
  const text = Buffer.alloc(2 * LONGEST_PATH);
  const name = text.toString('utf16le', 0, 2 * (kernel()?.GetShortPathNameW(folder, text, LONGEST_PATH) ?? 0));
  return PLAIN_PATH.test(name) ? name : undefined;
}

/** Every user may make a folder in the Temp folder of Windows, and other users cannot read it there. */
function plainFolderFor(folder: string): string {
  try {
    return mkdtempSync(join(host.environment.SystemRoot ?? 'C:\\Windows', 'Temp', 'sos-'));
  } catch {
    throw new CommandError(`.NET cannot write a dump into ${folder}. Name a folder in ASCII and without spaces`);
  }
}

function move(from: string, to: string): void {
  try {
    renameSync(from, to);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EXDEV') throw error;
    copyFileSync(from, to);
  }
}
