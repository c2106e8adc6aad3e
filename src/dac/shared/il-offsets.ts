import type { IlVersion } from '../access/code.js';

/** What a map holds for code that comes from no one IL instruction. */
export const SpecialIlOffset = { unmapped: -1, prolog: -2, epilog: -3 } as const;

/** Holds from its native offset to that of the next entry. */
export interface IlMapping {
  readonly nativeOffset: number;
  readonly ilOffset: number;
}

/** A prolog belongs to the first instruction, and an epilog to the last one of the map. */
export function plainIlOffset(ilOffset: number, map: () => readonly { ilOffset: number }[]): number | undefined {
  if (ilOffset === SpecialIlOffset.prolog) return 0;
  if (ilOffset === SpecialIlOffset.epilog) return map().reduce((last, entry) => Math.max(last, entry.ilOffset), 0);
  return ilOffset < 0 ? undefined : ilOffset;
}

/** Follows a profiler's map back to the image's IL. Undefined for what the profiler put before all of that IL. */
export function originalIlOffset(version: IlVersion, offset: number): number | undefined {
  if (version.kind !== 'replaced' || version.offsets.length === 0) return offset;
  return version.offsets.findLast(({ replaced }) => replaced <= offset)?.original;
}
