import { closeSync, constants, openSync, statSync } from 'node:fs';
import type { ByteSource } from '../../minidump/memory.js';
import { readFileInto } from '../../minidump/range-memory.js';

/** An open file on this machine, read by offset. */
export class ModuleFile implements ByteSource {
  private constructor(
    readonly path: string,
    readonly size: number,
    private descriptor: number | undefined,
  ) {}

  /** Undefined for all but a readable regular file with content, so never a device, a pipe or a file of /proc. */
  static open(path: string): ModuleFile | undefined {
    try {
      const stats = statSync(path, { throwIfNoEntry: false });
      if (!stats?.isFile() || stats.size === 0) return undefined;
      return new ModuleFile(path, stats.size, openSync(path, constants.O_RDONLY | constants.O_NONBLOCK));
    } catch {
      return undefined;
    }
  }

  /** The file, if `check` accepts it. */
  static openIf(path: string, check: (file: ModuleFile) => boolean): ModuleFile | undefined {
    const file = ModuleFile.open(path);
    let isAccepted = false;
    try {
      isAccepted = file !== undefined && check(file);
      return isAccepted ? file : undefined;
    } finally {
      if (!isAccepted) file?.close();
    }
  }

  read(position: number, target: Uint8Array): number {
    if (this.descriptor === undefined || !(position >= 0 && position < this.size)) return 0;
    return readFileInto(this.descriptor, position, target);
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }
}
