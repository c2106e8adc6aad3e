// These records are the same in every version, and are read by code that has no layout table at hand.

/**
 * From debug/inc/runtimeinfo.h. The program of a single-file app exports this record.
 * The runtime's index is a length byte, followed by a build id or by a PE timestamp and size.
 */
export const RuntimeInfo = { signature: 'DotNetRuntimeInfo\0', version: 20, runtimeIndex: 24, size: 48 } as const;

/** From nativeaot/Runtime/DebugHeader.cpp. A Native AOT program exports this header under `name`. */
export const AotDebugHeader = { name: 'DotNetRuntimeDebugHeader', cookie: 'DNDH', majorVersion: 4, size: 8 } as const;

/** From vm/virtualcallstub.h. An entry in the cache of the resolve stubs. */
export const ResolveCacheElem = { typeAt: 0, tokenAt: 8, targetAt: 16 } as const;
