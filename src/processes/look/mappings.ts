// A process's address space, from /proc/<pid>/maps.
import type { NamedMapping } from '../../minidump/elf-core/mapped-files.js';
import { procFile } from '../process-table.js';

export interface Mapping extends NamedMapping {
  readonly isReadable: boolean;
  readonly isWritable: boolean;
  readonly isExecutable: boolean;
  readonly isShared: boolean;
  /** The file has been removed or replaced since the process mapped it. Anonymous shared memory counts too. */
  readonly isDeleted: boolean;
}

const LINE = /^([\da-f]+)-([\da-f]+) (.)(.)(.)(.) ([\da-f]+) (\S+ \d+) *(.*?)( \(deleted\))?$/gm;
/** The kernel's own pages cannot be read from outside, and reading a device's memory can have effects. */
const NOT_MEMORY = /^(\[(vvar\w*|vsyscall)\]|anon_inode:|\/dev\/(?!zero$|shm\/))/;

/** The list rarely changes between a rehearsal and its pause, or between two steps. */
let latest: { readonly text: string; readonly mappings: readonly Mapping[] } = { text: '', mappings: [] };

/** By rising address. Empty if the process has ended or is not ours to read. */
export function mappingsOf(pid: number): readonly Mapping[] {
  const text = procFile(pid, 'maps') ?? '';
  if (text !== latest.text) latest = { text, mappings: parseMappings(text) };
  return latest.mappings;
}

function parseMappings(text: string): Mapping[] {
  return Array.from(
    text.matchAll(LINE),
    ([, start, end, read, write, run, sharing, offset, fileId, path, deleted]) => ({
      start: parseInt(start, 16),
      end: parseInt(end, 16),
      fileOffset: parseInt(offset, 16),
      fileId,
      path,
      isReadable: read === 'r',
      isWritable: write === 'w',
      isExecutable: run === 'x',
      isShared: sharing === 's',
      isDeleted: deleted !== undefined,
    }),
  ).filter(({ path }) => !NOT_MEMORY.test(path));
}
