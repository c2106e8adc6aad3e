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

/** A table that is written from the runtime's source, and where it holds. */
export interface ScopedTable extends LayoutTable {
  /** The files that define these structures, under src/coreclr in dotnet/runtime unless another project is named. */
  readonly source: string;
  /** Major versions. Without them, the table also holds on a runtime whose version is not known. */
  readonly versions?: readonly number[];
  /** Without it, the table holds on every 64-bit platform, or on x86 if it is in that folder. */
  readonly platform?: OperatingSystem | Architecture | `${OperatingSystem} ${Architecture}`;
}

export interface RuntimePlatform {
  readonly majorVersion: number;
  readonly os: OperatingSystem;
  readonly architecture: Architecture;
}

/** All that is known of one runtime version on one platform. */
export interface RuntimeLayout extends RuntimePlatform {
  /** Later tables win over earlier ones. */
  readonly tables: readonly LayoutTable[];
}

/** The versions that have tables. Those before .NET 8 have only what their DAC leaves out. */
export const VERSIONS: readonly number[] = [6, 7, 8, 9, 10, 11];

export function since(first: number): number[] {
  return VERSIONS.filter((version) => version >= first);
}
