// The runtime's Thread and its list, and what the runtime and the system keep in a thread's local storage.
import { type ScopedTable, since } from '../layout.js';

const source = 'vm/threads.h';

/** The locks that these structures hold differ in size by platform, and move whole runs of fields. */
const net8Threads = (store: number, link: number, localBlock: number): ScopedTable['structs'] => ({
  ThreadStore: {
    FirstThreadLink: store,
    ThreadCount: store + 24,
    UnstartedCount: store + 32,
    BackgroundCount: store + 36,
    PendingCount: store + 40,
    DeadCount: store + 44,
  },
  Thread: {
    LinkNext: link,
    ...stackBounds(link + 16),
    OSId: link + 192,
    GCHandle: link + 200,
    LastThrownObject: link + 232,
    ExceptionTracker: link + 248,
    ThreadLocalBlock: localBlock,
  },
});

const stackBounds = (first: number): Record<string, number> => ({
  CachedStackBase: first,
  CachedStackLimit: first + 8,
});

export const THREAD_TABLES: readonly ScopedTable[] = [
  {
    source: 'vm/threads.h, inc/dacvars.h',
    versions: [8],
    structs: { Thread: { State: 8, PreemptiveGCDisabled: 12, Frame: 16, Id: 32, AllocContext: 88 } },
    dacTableSlots: { ThreadStore: 16, FinalizerThread: 17, GCThread: 18 },
  },
  { source, versions: [8], platform: 'linux x64', structs: net8Threads(160, 232, 1080) },
  { source, versions: [8], platform: 'linux arm64', structs: net8Threads(168, 272, 1120) },
  { source, versions: [8], platform: 'windows x64', structs: net8Threads(64, 248, 1120) },
  { source, versions: [9], platform: 'linux x64', structs: { Thread: { ThreadLocalDataPtr: 928 } } },
  { source, versions: [9], platform: 'linux arm64', structs: { Thread: { ThreadLocalDataPtr: 968 } } },
  { source, versions: [9], platform: 'windows x64', structs: { Thread: { ThreadLocalDataPtr: 960 } } },
  { source, versions: [9, 10], platform: 'linux x64', structs: { Thread: stackBounds(120) } },
  { source, versions: [9, 10], platform: 'linux arm64', structs: { Thread: stackBounds(160) } },
  { source, versions: [9, 10], platform: 'windows x64', structs: { Thread: stackBounds(128) } },
  {
    source: 'vm/datadescriptor/datadescriptor.inc',
    versions: since(11),
    renamed: { 'Thread.GCHandle': 'Thread.ExposedObject' },
    constants: { ThreadLinksPointAtThreads: 1 },
  },
  {
    source: 'vm/threads.h, inc/predeftlsslot.h',
    // The runtime keeps this structure unchanged for debuggers.
    structs: { ThreadLocalInfo: { Thread: 0, AppDomain: 8, Slots: 16 } },
    constants: { ThreadTypeSlot: 11 },
  },
  {
    source: "Windows's winternl.h, and vm/oletls.h",
    structs: { TEB: { ThreadLocalStoragePointer: 0x58, ReservedForOle: 0x1758 }, SOleTlsData: { Flags: 20 } },
  },
  // musl has its table of blocks in the same place.
  { source: "glibc's sysdeps/x86_64/nptl/tls.h", structs: { ThreadControlBlock: { DynamicThreadVector: 8 } } },
];
