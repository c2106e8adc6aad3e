import { fileName } from '../../common/paths.js';
import type { Dump, DumpModule } from '../../minidump/dump.js';
import { startVariable } from '../../minidump/environment.js';

const GLIBC = /^libc(\.so\.6|-2\.[\d.]+\.so)$/;
const MUSL = /^(ld-musl-|libc\.musl-|libc\.so$)/;
const REPLACEMENT = /lib(jemalloc|tcmalloc|mimalloc|snmalloc|tbbmalloc_proxy|hoard|scudo|asan)[^/]*\.so/;

/** Why the native heap of a process is not read. */
export interface UnreadAllocator {
  readonly isRead: false;
  /** `musl`, `jemalloc`, `Windows`; `glibc` where the dump lacks its memory; `unknown`. */
  readonly allocator: string;
  /** A sentence that begins in lower case. */
  readonly reason: string;
}

export function unread(allocator: string, cause: string): UnreadAllocator {
  return { isRead: false, allocator, reason: `the native allocator is not read, because ${cause}.` };
}

export function glibcModules({ modules }: Dump): DumpModule[] {
  return modules.filter(({ path }) => GLIBC.test(fileName(path)));
}

/** An allocator that is loaded as a library. It serves the whole process if it was preloaded, and else perhaps one library. */
export function loadedAllocator({ modules }: Dump): string | undefined {
  return modules.map(({ path }) => REPLACEMENT.exec(path)?.[1]).find((name) => name !== undefined);
}

export function usesInstead(allocator: string): UnreadAllocator {
  return unread(allocator, `the process uses the malloc of ${allocator}, and sos reads only that of glibc`);
}

/** Undefined where the process may well use glibc's malloc on a 64-bit target. */
export function foreignAllocator(dump: Dump): UnreadAllocator | undefined {
  if (dump.os === 'windows')
    return unread('Windows', "the process uses the heaps of Windows, and sos reads only glibc's malloc");
  if (dump.os === 'macos') return usesInstead('macOS');
  if (glibcModules(dump).length === 0 && dump.modules.some(({ path }) => MUSL.test(fileName(path))))
    return usesInstead('musl');
  const loaded = loadedAllocator(dump);
  if (loaded && startVariable(dump, ['LD_PRELOAD'])?.includes(loaded)) return usesInstead(loaded);
  return dump.pointerSize === 8 ? undefined : unread('unknown', 'sos reads malloc only in 64-bit processes');
}
