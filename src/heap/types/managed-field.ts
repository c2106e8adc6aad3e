import { ifReadable } from '../../common/errors.js';
import { type Address, hex } from '../../common/hex.js';
import { lazy } from '../../common/memo.js';
import type { FieldRecord, StaticBases } from '../../dac/access/types.js';
import { ElementType } from '../../images/metadata/element-type.js';
import { parseFieldSignature, type TypeSignature } from '../../images/metadata/signature.js';
import type { Memory } from '../../minidump/memory.js';
import { objectLayoutOf } from '../../dac/layout/object-layout.js';
import type { ManagedType } from './managed-type.js';
import { signatureName } from './signature-name.js';

const HAS_FIELD_RVA = 0x100;

/** The auto-property or the F# record's field that a field stands behind, else the field's own name. */
export function propertyNameOf(fieldName: string): string {
  return /^<(.+)>k__BackingField$/.exec(fieldName)?.[1] ?? fieldName.replace(/(?<=.)@$/, '');
}

export class ManagedField {
  /** Whether hot reload added it to a loaded class, so that it lies at no offset. */
  readonly isAdded: boolean = false;

  constructor(
    readonly owner: ManagedType,
    readonly record: FieldRecord,
  ) {}

  private readonly definition = lazy(() => ifReadable(() => this.owner.metadata?.field(this.record.token)));

  get name(): string {
    const name = this.definition()?.name;
    if (name === undefined) this.owner.catalog.reportMissingName(this.owner.record.module);
    return name ?? `<field_${hex(this.record.token, 8)}>`;
  }

  /** The name in the program's source: that of the property, for the field behind one. */
  get sourceName(): string {
    return propertyNameOf(this.name);
  }

  /** Undefined while the field's type is not loaded. */
  get type(): ManagedType | undefined {
    return this.owner.catalog.find(this.record.typeMethodTable);
  }

  get signature(): TypeSignature | undefined {
    const definition = this.definition();
    return definition && ifReadable(() => parseFieldSignature(definition.signature));
  }

  /** The declared type's name, which needs no loaded type. */
  get declaredTypeName(): string | undefined {
    const { signature, owner } = this;
    const { metadata } = owner;
    return (
      signature &&
      metadata &&
      ifReadable(() => signatureName(signature, metadata, metadata.genericParameters(owner.record.token)))
    );
  }

  get isInstance(): boolean {
    return this.record.storage === 'instance';
  }

  /** Where an instance field lies, given where the field at offset 0 does. 0 for an added field that is still unused. */
  addressIn(data: Address): Address {
    return data + this.record.offset;
  }

  /** Whether a static lies among those that the GC looks at: a reference, or a struct, which CoreCLR boxes. */
  get hasGcSlot(): boolean {
    if (this.record.unboxedIn) return this.record.unboxedIn === 'gc';
    return (
      !this.isInImage &&
      (this.record.elementType === ElementType.Class || this.record.elementType === ElementType.ValueType)
    );
  }

  /** Where a static, or one thread's thread static, is stored; 0 before its storage is allocated. */
  staticSlot(thread?: Address): Address {
    if (this.isInImage) return this.imageAddress();
    const { types } = this.owner.catalog.access;
    const { methodTable } = this.owner;
    const bases: StaticBases =
      thread === undefined ? types.staticBases(methodTable) : types.threadStaticBases(methodTable, thread);
    const base = this.hasGcSlot ? bases.gc : bases.nonGc;
    return base && base + this.record.offset;
  }

  /** Like `staticSlot`, but for a struct it gives the address inside the box. */
  staticValueAddress(memory: Memory, thread?: Address): Address {
    const slot = this.staticSlot(thread);
    const isBoxed = this.hasGcSlot && this.record.elementType === ElementType.ValueType && !this.record.unboxedIn;
    if (slot === 0 || !isBoxed) return slot;
    const box = memory.pointer(slot);
    return box && box + objectLayoutOf(memory).fields;
  }

  private get isInImage(): boolean {
    return ((this.definition()?.flags ?? 0) & HAS_FIELD_RVA) !== 0;
  }

  private imageAddress(): Address {
    const { module, metadata, catalog } = this.owner;
    const rva = metadata?.fieldRva(this.record.token);
    return (module && rva && catalog.images.image(module)?.positionOf(rva)) || 0;
  }
}
