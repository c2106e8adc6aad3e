import type { RuntimePlatform, ScopedTable } from './layout.js';
import { CODE_TABLES } from './tables/code.js';
import { EDIT_TABLES } from './tables/edits.js';
import { EXCEPTION_TABLES } from './tables/exceptions.js';
import { GC_TABLES } from './tables/gc.js';
import { LOADER_HEAP_TABLES } from './tables/loader-heaps.js';
import { MODULE_TABLES } from './tables/modules.js';
import { ROOT_TABLES } from './tables/roots.js';
import { STACK_TABLES } from './tables/stacks.js';
import { STUB_TABLES } from './tables/stubs.js';
import { SYNC_BLOCK_TABLES } from './tables/sync-blocks.js';
import { THREAD_TABLES } from './tables/threads.js';
import { TYPE_TABLES } from './tables/types.js';
import { WAIT_TABLES } from './tables/waits.js';

/** What no descriptor says. A later table wins over an earlier one, and a descriptor over all. */
const TABLES: readonly ScopedTable[] = [
  ...GC_TABLES,
  ...TYPE_TABLES,
  ...MODULE_TABLES,
  ...LOADER_HEAP_TABLES,
  ...THREAD_TABLES,
  ...SYNC_BLOCK_TABLES,
  ...WAIT_TABLES,
  ...EXCEPTION_TABLES,
  ...CODE_TABLES,
  ...EDIT_TABLES,
  ...STUB_TABLES,
  ...STACK_TABLES,
  ...ROOT_TABLES,
];

export function tablesFor({ majorVersion, os, architecture }: RuntimePlatform): ScopedTable[] {
  const platforms = [undefined, os, architecture, `${os} ${architecture}`];
  return TABLES.filter(
    ({ versions, platform }) => (versions?.includes(majorVersion) ?? true) && platforms.includes(platform),
  );
}
