import { DataError } from '../../common/errors.js';
import { type Address, hex } from '../../common/hex.js';
import { LIMITS } from '../../common/limits.js';
import { keep, type Kept, memoize, reuse } from '../../common/memo.js';
import type { ModuleRecord } from '../../dac/access/modules.js';
import type { ArrayRecord, TypeRecord } from '../../dac/access/types.js';
import type { Metadata } from '../../images/metadata/metadata.js';
import { addedFieldsOf } from './added-field.js';
import { displayName } from './display-name.js';
import { ManagedField } from './managed-field.js';
import type { TypeCatalog } from './type-catalog.js';

/** A loaded type. All but its record is fetched on first use. */
export class ManagedType {
  readonly methodTable: Address;
  private cachedRuntimeName?: Kept<string>;
  private cachedName?: Kept<string>;
  private cachedHierarchy?: readonly ManagedType[];
  private cachedOwnFields?: Kept<readonly ManagedField[]>;
  private cachedFields?: Kept<readonly ManagedField[]>;
  private fieldNamed?: (name: string) => ManagedField | undefined;
  private cachedArray?: ArrayRecord;

  constructor(
    readonly catalog: TypeCatalog,
    readonly record: TypeRecord,
    readonly index: number,
  ) {
    this.methodTable = record.methodTable;
  }

  /** ``List`1[[System.String, System.Private.CoreLib]]``, as `dumpobj` prints it. */
  get runtimeName(): string {
    return reuse((this.cachedRuntimeName ??= keep(readName, this)));
  }

  /** `List<System.String>`, as `dumpheap` prints it. */
  get name(): string {
    return reuse((this.cachedName ??= keep(ManagedType.readDisplayName, this)));
  }

  /** ``System.Collections.Generic.List`1`` for every instantiation of it. An array keeps its whole name. */
  get definitionName(): string {
    return this.isArray ? this.runtimeName : this.runtimeName.split('[[', 1)[0];
  }

  get module(): ModuleRecord | undefined {
    return this.catalog.module(this.record.module);
  }

  get metadata(): Metadata | undefined {
    return this.module && this.catalog.images.metadata(this.module);
  }

  /** The file that defines the type; empty if that is unknown. */
  get file(): string {
    return this.module ? this.catalog.images.fileOf(this.module) : '';
  }

  get parent(): ManagedType | undefined {
    return this.catalog.find(this.record.parent);
  }

  /** The classes from System.Object down to this type. */
  get hierarchy(): readonly ManagedType[] {
    if (!this.cachedHierarchy) {
      const upward: ManagedType[] = [this];
      for (let type = this.parent; type; type = type.parent) {
        if (upward.push(type) > LIMITS.baseTypes) throw new DataError(`the base types of ${this.name} form a cycle`);
      }
      this.cachedHierarchy = upward.reverse();
    }
    return this.cachedHierarchy;
  }

  get isFree(): boolean {
    return this.methodTable === this.catalog.wellKnown().free;
  }

  get isString(): boolean {
    return this.methodTable === this.catalog.wellKnown().string;
  }

  get isArray(): boolean {
    return this.record.componentSize > 0 && !this.isString && !this.isFree;
  }

  get isEnum(): boolean {
    return this.parent?.isCoreType('System.Enum') ?? false;
  }

  get isValueType(): boolean {
    return this.isEnum || (!this.isCoreType('System.Enum') && (this.parent?.isCoreType('System.ValueType') ?? false));
  }

  get isInCoreLibrary(): boolean {
    const { catalog } = this;
    return this.record.module === catalog.get(catalog.wellKnown().object).record.module;
  }

  /** Whether this is the core library's type of that name, or an instantiation of it: ``System.Nullable`1``. */
  isCoreType(definitionName: string): boolean {
    if (!this.isInCoreLibrary || this.isArray) return false;
    return this.runtimeName === definitionName || this.runtimeName.startsWith(`${definitionName}[[`);
  }

  /** A type also counts as deriving from itself. */
  derivesFrom(methodTable: Address): boolean {
    return this.hierarchy.some((type) => type.methodTable === methodTable);
  }

  get ownFields(): readonly ManagedField[] {
    return reuse((this.cachedOwnFields ??= keep(readOwnFields, this)));
  }

  /** Instance and static fields, those of base classes first. */
  get fields(): readonly ManagedField[] {
    return reuse((this.cachedFields ??= keep(({ hierarchy }) => hierarchy.flatMap((type) => type.ownFields), this)));
  }

  /** The most derived field of that name. */
  field(name: string): ManagedField | undefined {
    return (this.fieldNamed ??= memoize((wanted) => this.fields.findLast((field) => field.name === wanted)))(name);
  }

  array(instance: Address): ArrayRecord {
    return (this.cachedArray ??= this.catalog.access.types.array(this.methodTable, instance));
  }

  /** The runtime's spelling is several times as long, so it is not kept for this alone. */
  private static readDisplayName(this: void, type: ManagedType): string {
    return displayName(type.cachedRuntimeName === undefined ? readName(type) : type.runtimeName);
  }
}

function readName({ isFree, catalog, methodTable, record }: ManagedType): string {
  const name = isFree ? 'Free' : catalog.access.types.name(methodTable);
  if (name !== undefined) return name;
  catalog.reportMissingName(record.module);
  return `<unknown_type_${hex(methodTable)}>`;
}

function readOwnFields(type: ManagedType): readonly ManagedField[] {
  const records = type.catalog.access.types.fields(type.methodTable);
  return [...records.map((record) => new ManagedField(type, record)), ...addedFieldsOf(type, records)];
}
