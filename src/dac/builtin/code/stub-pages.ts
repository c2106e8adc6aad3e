import type { Structs } from '../structs.js';

/** How far a precode's data lies from its code. */
export function stubPageSize(structs: Structs): number {
  if (!structs.hasGlobal('PlatformMetadata')) return structs.constant('StubCodePageSize');
  const precodes =
    structs.globalAddress('PlatformMetadata') + structs.offset('PlatformMetadata.PrecodeMachineDescriptor');
  return structs.u32(precodes, 'PrecodeMachineDescriptor.StubCodePageSize');
}
