import { mkdirSync, mkdtempSync, readdirSync, rmdirSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { CommandError } from '../../../common/errors.js';
import { DUMP_TYPES, escapeDumpPath, type DumpType } from '../../../processes/diagnostics-protocol.js';
import { DumpInbox } from '../../../processes/windows/dump-inbox.js';

const CRASH_DUMP = /^crash-(\d+)/;
/** On Windows, Node names a folder that it has made with this prefix. */
const LONG_PATH_PREFIX = '\\\\?\\';

export interface ProcessDump {
  readonly pid: number;
  readonly path: string;
}

/** A new folder that only its owner can read, since dumps hold secrets. */
export class DumpFolder {
  readonly path: string;
  /** The outermost folder that had to be made, which `removeIfEmpty` removes too. */
  private readonly firstMade: string;
  private readonly inbox: DumpInbox;

  constructor(parent: string) {
    try {
      const made = mkdirSync(resolve(parent), { recursive: true });
      this.path = mkdtempSync(resolve(parent, 'sos-run-'));
      this.firstMade = made?.replace(LONG_PATH_PREFIX, '') ?? this.path;
      this.inbox = new DumpInbox(this.path);
    } catch (error) {
      if (error instanceof CommandError) throw new CommandError(`${error.message} with --dump-dir.`);
      throw new CommandError(
        `cannot make a folder for dumps in ${parent}: ${(error as NodeJS.ErrnoException).code}. --dump-dir chooses another.`,
      );
    }
  }

  /** The variables with which a runtime writes its dump here when it crashes. */
  crashDumpVariables(type: DumpType): Record<string, string> {
    const settings = Object.entries({
      DbgEnableMiniDump: '1',
      DbgMiniDumpType: String(DUMP_TYPES[type]),
      // The name includes the time, since a long run may use a process id twice.
      DbgMiniDumpName: join(escapeDumpPath(this.inbox.path), 'crash-%p-%t.dmp'),
    });
    // Before .NET 7, the runtime reads these variables only with the prefix COMPlus.
    return Object.fromEntries(
      ['DOTNET', 'COMPlus'].flatMap((prefix) => settings.map(([name, value]) => [`${prefix}_${name}`, value])),
    );
  }

  hangPath(pid: number): string {
    return join(this.path, `hang-${pid}.dmp`);
  }

  /** The earliest crash comes first, since it may have caused the others. */
  crashDumps(): ProcessDump[] {
    const folder = this.takeDelivery();
    return namesIn(folder)
      .filter((name) => CRASH_DUMP.test(name) && name.endsWith('.dmp'))
      .map((name) => ({ pid: Number(CRASH_DUMP.exec(name)?.[1]), path: join(folder, name) }))
      .sort((a, b) => statSync(a.path).mtimeMs - statSync(b.path).mtimeMs);
  }

  removeIfEmpty(): void {
    this.takeDelivery();
    try {
      for (let folder = this.path; folder.length >= this.firstMade.length; folder = dirname(folder)) rmdirSync(folder);
    } catch {
      // The folder is not empty.
    }
  }

  /** Returns the folder that holds the crash dumps, which is the inbox if they cannot be moved. */
  private takeDelivery(): string {
    try {
      this.inbox.deliver();
      return this.path;
    } catch {
      return this.inbox.path;
    }
  }
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    // The program has deleted the folder, for example by clearing its parent.
    return [];
  }
}
