import { mkdirSync, mkdtempSync, readdirSync, rmdirSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { CommandError } from '../../../common/errors.js';
import { DUMP_TYPES, dumpNameOf, type DumpType } from '../../../processes/ipc.js';

const CRASH_DUMP = /^crash-(\d+)/;

export interface ProcessDump {
  readonly pid: number;
  readonly path: string;
}

/** A new folder that only its owner can read, since dumps hold secrets. */
export class DumpFolder {
  readonly path: string;
  /** The outermost folder that was made for it. */
  private readonly firstMade: string;

  constructor(parent: string) {
    try {
      const made = mkdirSync(resolve(parent), { recursive: true });
      this.path = mkdtempSync(resolve(parent, 'sos-run-'));
      this.firstMade = made ?? this.path;
    } catch (error) {
      throw new CommandError(
        `cannot make a folder for dumps in ${parent}: ${(error as NodeJS.ErrnoException).code}. --dump-dir chooses another.`,
      );
    }
  }

  /** The variables with which a runtime writes its dump here when it crashes. */
  crashSettings(type: DumpType): Record<string, string> {
    const settings = Object.entries({
      DbgEnableMiniDump: '1',
      DbgMiniDumpType: String(DUMP_TYPES[type]),
      // With the time, since a long run may use an id twice.
      DbgMiniDumpName: join(dumpNameOf(this.path), 'crash-%p-%t.dmp'),
    });
    // Before .NET 7 they have only their old prefix.
    return Object.fromEntries(
      ['DOTNET', 'COMPlus'].flatMap((prefix) => settings.map(([name, value]) => [`${prefix}_${name}`, value])),
    );
  }

  hangPath(pid: number): string {
    return join(this.path, `hang-${pid}.dmp`);
  }

  /** The earliest first, since it may have caused the others. */
  crashDumps(): ProcessDump[] {
    return this.names()
      .filter((name) => CRASH_DUMP.test(name) && name.endsWith('.dmp'))
      .map((name) => ({ pid: Number(CRASH_DUMP.exec(name)?.[1]), path: join(this.path, name) }))
      .sort((a, b) => statSync(a.path).mtimeMs - statSync(b.path).mtimeMs);
  }

  removeIfEmpty(): void {
    try {
      for (let folder = this.path; folder.length >= this.firstMade.length; folder = dirname(folder)) rmdirSync(folder);
    } catch {
      // It holds something.
    }
  }

  private names(): string[] {
    try {
      return readdirSync(this.path);
    } catch {
      // The program cleared the folder above it.
      return [];
    }
  }
}
