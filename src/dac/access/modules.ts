import type { Extent } from '../../common/extents.js';
import type { Address } from '../../common/hex.js';
import type { ScatteredMetadata } from '../../images/metadata/scattered.js';

/** A managed module. */
export interface ModuleRecord {
  readonly address: Address;
  readonly assembly: Address;
  /** Empty for a module made by Reflection.Emit or loaded from bytes. */
  readonly path: string;
  readonly isDynamic: boolean;
  /** Where the PE image lies; 0 for a dynamic module. */
  readonly imageBase: Address;
  readonly imageSize: number;
  /** Whether the image lies in memory as in its file, or with each section at its RVA. */
  readonly layout: 'flat' | 'mapped';
  /** The address and the size are both 0 if the dump does not tell. */
  readonly metadataAddress: Address;
  readonly metadataSize: number;
  /** The runtime's own copy, once hot reload or a profiler has opened the metadata for writing. */
  readonly editedMetadata?: ScatteredMetadata | 'missing';
  /** Marks the assembly with the entry point, where there is no image to tell that. */
  readonly isProgram?: boolean;
  /** The PDB that was passed along with the bytes of the image. */
  readonly symbols?: Extent;
}

export interface LoadedType {
  readonly token: number;
  readonly methodTable: Address;
}

/** The one application domain. The system domain shares its heaps. */
export interface DomainRecord {
  readonly address: Address;
  readonly systemDomain: Address;
  readonly name: string;
  readonly lowFrequencyHeap: Address;
  readonly highFrequencyHeap: Address;
  readonly stubHeap: Address;
}

/** Where a module keeps what it has loaded. */
export interface LoaderTables {
  readonly loaderAllocator: Address;
  readonly typeDefMap: Address;
  readonly typeRefMap: Address;
  readonly methodDefMap: Address;
  readonly fieldDefMap: Address;
  readonly memberRefMap: Address;
  readonly assemblyRefMap: Address;
}

export interface ModuleAccess {
  domain(): DomainRecord;
  /** The modules, in the order in which they were loaded. */
  list(): readonly ModuleRecord[];
  /** Undefined if the address is not a module. */
  module(address: Address): ModuleRecord | undefined;
  loaderTables(module: Address): LoaderTables;
  /** The loaded types that the module defines, by token. A generic type is there once, as its open definition. */
  loadedTypes(module: Address): readonly LoadedType[];
  /** The types that the runtime has resolved the module's TypeRefs to. */
  referencedTypes(module: Address): readonly LoadedType[];
  /** Like `TypeAccess.loadContext`, for a module. Undefined if the engine cannot tell. */
  loadContext(module: Address): Address | undefined;
}
