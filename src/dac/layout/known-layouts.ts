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
import { X86_CODE_TABLES } from './tables/x86/code.js';
import { X86_HEAP_TABLES } from './tables/x86/heap.js';
import { X86_MODULE_TABLES } from './tables/x86/modules.js';
import { sharedWithX86 } from './tables/x86/shared.js';
import { X86_THREAD_TABLES } from './tables/x86/threads.js';

/**
 * These tables hold what no descriptor says. A later table wins over an earlier one, and a descriptor wins over all.
 */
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

const X86_TABLES: readonly ScopedTable[] = [
  ...X86_HEAP_TABLES,
  ...X86_MODULE_TABLES,
  ...X86_CODE_TABLES,
  ...X86_THREAD_TABLES,
];

export function tablesFor(runtime: RuntimePlatform): ScopedTable[] {
  if (runtime.architecture !== 'x86') return holdingOn(runtime, TABLES);
  return [...tablesFor({ ...runtime, architecture: 'x64' }).map(sharedWithX86), ...holdingOn(runtime, X86_TABLES)];
}

function holdingOn({ majorVersion, os, architecture }: RuntimePlatform, tables: readonly ScopedTable[]): ScopedTable[] {
  const platforms = [undefined, os, architecture, `${os} ${architecture}`];
  return tables.filter(
    ({ versions, platform }) => (versions?.includes(majorVersion) ?? true) && platforms.includes(platform),
  );
}
