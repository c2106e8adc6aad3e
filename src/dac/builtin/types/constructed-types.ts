import { DataError, ifReadable } from '../../../common/errors.js';
import { groupBy } from '../../../common/group-by.js';
import type { Address } from '../../../common/hex.js';
import { lazy, memoize } from '../../../common/memo.js';
import type { BuiltinModules } from '../modules.js';
import type { Structs } from '../../layout/structs.js';
import { type MethodTables, typeDescOf, type TypeHandle } from './method-tables.js';

/** The bucket array begins with its length, a link to its successor while it grows and, in later runtimes, its end marker. */
const END_MARKER_SLOT = 2;
const END_MARKER_TAG = 1;
const MOST_BUCKETS = 1 << 24;
/** Stands in for the token of a definition, which arrays lack. */
const ARRAYS = 0;

/** Each entry of one of the runtime's enumerable hash tables (EETypeHashTable, InstMethodHashTable). */
export function* hashTableValues(
  structs: Structs,
  struct: 'EETypeHashTable' | 'InstMethodHashTable',
  table: Address,
): Generator<Address> {
  const { memory } = structs;
  const buckets = structs.pointer(table, `${struct}.Buckets`);
  const length = memory.pointer(buckets);
  const hasMarker = memory.u8(buckets + END_MARKER_SLOT * structs.pointerSize) & END_MARKER_TAG;
  const firstBucket = END_MARKER_SLOT + (hasMarker ? 1 : 0);
  const damaged = (): DataError => new DataError(`a module's ${struct} is damaged`);
  if (length > MOST_BUCKETS) throw damaged();
  const seen = new Set<Address>();
  for (let bucket = 0; bucket < length; bucket++) {
    let entry = memory.pointer(buckets + (firstBucket + bucket) * structs.pointerSize);
    for (
      ;
      entry !== 0 && !(entry & END_MARKER_TAG);
      entry = structs.pointer(entry, `${struct}.VolatileEntryNextEntry`)
    ) {
      if (seen.size === seen.add(entry).size) throw damaged();
      yield structs.pointer(entry, `${struct}.VolatileEntryValue`);
    }
  }
}

/** The arrays and generic instantiations that the runtime has loaded, found by what they are made of. */
export class ConstructedTypes {
  constructor(
    private readonly structs: Structs,
    private readonly tables: MethodTables,
    private readonly modules: BuiltinModules,
  ) {}

  private readonly handles = lazy(() => {
    const handles: Address[] = [];
    for (const { address } of this.modules.list()) {
      ifReadable(() => {
        const table = this.structs.pointer(address, 'Module.AvailableTypeParams');
        for (const tagged of hashTableValues(this.structs, 'EETypeHashTable', table)) {
          const handle = tagged - (tagged & 1);
          if (typeDescOf(handle) === undefined) handles.push(handle);
        }
      });
    }
    return handles;
  });

  private readonly byToken = lazy(() =>
    groupBy(this.handles(), (handle) =>
      ifReadable(() => (this.tables.isArray(handle) ? ARRAYS : this.tables.token(handle))),
    ),
  );

  /** A key takes several reads, so keys are made only for the definitions that are asked for. */
  private readonly indexOf = memoize((token: number) => {
    const index = new Map<string, Address>();
    for (const handle of this.byToken().get(token) ?? []) ifReadable(() => index.set(this.keyOf(handle), handle));
    return index;
  });

  /** A rank of 0 asks for the vector. */
  array(element: TypeHandle, rank: number): Address {
    return this.indexOf(ARRAYS).get(arrayKey(element, rank)) ?? 0;
  }

  instantiation(definition: Address, typeArguments: readonly TypeHandle[]): Address {
    return this.indexOf(this.tables.token(definition)).get(this.instantiationKey(definition, typeArguments)) ?? 0;
  }

  all(): Iterable<Address> {
    return this.handles();
  }

  private keyOf(methodTable: Address): string {
    const { tables } = this;
    if (!tables.isArray(methodTable)) return this.instantiationKey(methodTable, tables.typeArguments(methodTable));
    return arrayKey(tables.element(methodTable), tables.isVector(methodTable) ? 0 : tables.rank(methodTable));
  }

  private instantiationKey(generic: Address, typeArguments: readonly TypeHandle[]): string {
    return `${this.tables.module(generic)}!${this.tables.token(generic)}<${typeArguments.join()}>`;
  }
}

function arrayKey(element: TypeHandle, rank: number): string {
  return `${element}[${rank}]`;
}
