import type { Structs } from '../../layout/structs.js';

const PRECODES = ['dynamicHelper', 'stubPrecode', 'fixupPrecode'] as const;
const VIRTUAL_CALLS = ['dispatch', 'resolve', 'lookup', 'vtable'] as const;

/** The two numberings of the runtime's StubCodeBlockKind. */
const KINDS = {
  1: ['unknown', 'jump', 'precode', ...PRECODES, ...VIRTUAL_CALLS],
  2: ['unknown', 'jump', ...PRECODES, ...VIRTUAL_CALLS, 'callCounting', 'wrapper', 'shuffle'],
} as const;

export type StubBlockKind = (typeof KINDS)[keyof typeof KINDS][number] | 'methodCallThunk';

export function stubKind(structs: Structs, value: number): StubBlockKind {
  return KINDS[structs.constant('StubCodeBlockKindVersion') as keyof typeof KINDS].at(value) ?? 'unknown';
}

/** How far a precode's data lies from its code. */
export function stubPageSize(structs: Structs): number {
  if (!structs.hasGlobal('PlatformMetadata')) return structs.constant('StubCodePageSize');
  const precodes =
    structs.globalAddress('PlatformMetadata') + structs.offset('PlatformMetadata.PrecodeMachineDescriptor');
  return structs.u32(precodes, 'PrecodeMachineDescriptor.StubCodePageSize');
}
