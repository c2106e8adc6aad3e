import type { Architecture, OperatingSystem } from '../../minidump/dump.js';

/** Offsets by structure and field, named as in the runtime's contract descriptor. The field `!` is the size. */
export type StructOffsets = Readonly<Record<string, Readonly<Record<string, number>>>>;

/** Part of what is known of one runtime. */
export interface LayoutTable {
  readonly structs?: StructOffsets;
  readonly constants?: Readonly<Record<string, number>>;
  /** Where g_dacTable holds the address of each global variable. */
  readonly dacTableSlots?: Readonly<Record<string, number>>;
  /** This runtime's own name for a field or global that our code knows by another. */
  readonly renamed?: Readonly<Record<string, string>>;
}

export interface Platform {
  readonly majorVersion: number;
  readonly os: OperatingSystem;
  readonly architecture: Architecture;
}

/** All that the builtin engine knows of one runtime version on one platform. */
export interface RuntimeLayout extends Platform {
  /** Later tables win over earlier ones. */
  readonly tables: readonly LayoutTable[];
}
