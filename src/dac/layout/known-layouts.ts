import type { Architecture, OperatingSystem } from '../../minidump/dump.js';
import { CODE_TABLES } from './code-table.js';
import { EDIT_TABLES } from './edit-table.js';
import { NET11_EXCEPTIONS, NET8_LINUX_EXCEPTIONS, NET8_WINDOWS_EXCEPTIONS } from './exception-table.js';
import { GC_TABLE } from './gc-table.js';
import type { LayoutTable, Platform } from './layout.js';
import { LOADER_HEAP_TABLES } from './loader-heap-table.js';
import { NET10, NET10_WINDOWS } from './net10.js';
import { NET11 } from './net11.js';
import { BEFORE_NET10, NET8, NET8_LINUX, NET8_LINUX_ARM64, NET8_LINUX_X64, NET8_WINDOWS_X64 } from './net8.js';
import { NET9, NET9_LINUX_X64 } from './net9.js';
import { ROOT_TABLES } from './roots-table.js';
import { STACK_TABLES } from './stack-table.js';
import * as syncBlocks from './sync-block-table.js';

/** A table, and where it holds. With no system or no processor, it holds on all. */
type Scoped = readonly [table: LayoutTable, versions: number[], os?: OperatingSystem, architecture?: Architecture];

/** What no descriptor says. A later line wins over an earlier one, and a descriptor over all. */
const TABLES: readonly Scoped[] = [
  // The GC, types, modules and the list of threads
  [GC_TABLE, [8, 9, 10]],
  [BEFORE_NET10, [8, 9]],
  [NET8, [8]],
  [NET8_LINUX, [8], 'linux'],
  [NET8_LINUX_X64, [8], 'linux', 'x64'],
  [NET8_LINUX_ARM64, [8], 'linux', 'arm64'],
  [NET8_WINDOWS_X64, [8], 'windows', 'x64'],
  [NET9, [9]],
  [NET9_LINUX_X64, [9], 'linux', 'x64'],
  [NET10, [10]],
  [NET10_WINDOWS, [10], 'windows'],
  [NET11, [11]],

  // Locks and exceptions
  [syncBlocks.NATIVE_MONITORS, [8, 9, 10]],
  [syncBlocks.OWNER_AS_THREAD, [8, 9]],
  [syncBlocks.OWNER_AS_ID, [10]],
  [syncBlocks.NET8_LINUX_X64_SYNC_BLOCKS, [8], 'linux', 'x64'],
  [syncBlocks.NET8_LINUX_ARM64_SYNC_BLOCKS, [8], 'linux', 'arm64'],
  [syncBlocks.NET8_WINDOWS_SYNC_BLOCKS, [8], 'windows', 'x64'],
  [syncBlocks.NET9_LINUX_X64_SYNC_BLOCKS, [9], 'linux', 'x64'],
  [syncBlocks.NET10_LINUX_SYNC_BLOCKS, [10], 'linux'],
  [syncBlocks.NET10_WINDOWS_SYNC_BLOCKS, [10], 'windows', 'x64'],
  [NET8_LINUX_EXCEPTIONS, [8], 'linux'],
  [NET8_WINDOWS_EXCEPTIONS, [8], 'windows', 'x64'],
  [NET11_EXCEPTIONS, [11]],
];

export function tablesFor({ majorVersion, os, architecture }: Platform): LayoutTable[] {
  const key = `${majorVersion}-${os}-${architecture}`;
  const byPlatform = (tables: Partial<Record<string, readonly LayoutTable[]>>): readonly LayoutTable[] =>
    tables[key] ?? [];
  const scoped = TABLES.filter(
    ([, versions, itsOs = os, itsArchitecture = architecture]) =>
      versions.includes(majorVersion) && itsOs === os && itsArchitecture === architecture,
  );
  return [
    ...scoped.map(([table]) => table),
    ...[CODE_TABLES, EDIT_TABLES, STACK_TABLES, ROOT_TABLES, LOADER_HEAP_TABLES].flatMap(byPlatform),
  ];
}
