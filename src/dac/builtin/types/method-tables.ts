import { DataError, ifReadable } from '../../../common/errors.js';
import { type Address, prefixedHex } from '../../../common/hex.js';
import { lazy, memoize } from '../../../common/memo.js';
import { ElementType } from '../../../images/metadata/element-type.js';
import { makeToken, Table } from '../../../images/metadata/tokens.js';
import type { TypeRecord } from '../../access/types.js';
import { BOUNDS_PER_DIMENSION, objectLayoutOf } from '../../layout/object-layout.js';
import { multipurposeSlot } from '../../shared/multipurpose-slots.js';
import type { Structs } from '../../layout/structs.js';
import { isContinuationClass } from './continuations.js';

const Flags = {
  componentSize: 0xffff,
  generics: 0x30,
  genericDefinition: 0x30,
  category: 0xf0000,
  truePrimitive: 0x70000,
  broadCategory: 0xc0000,
  valueType: 0x40000,
  array: 0x80000,
  vector: 0x20000,
  collectible: 0x200000,
  containsPointers: 0x1000000,
  hasComponentSize: 0x80000000,
};
const CANONICAL_TAG = 1;
const TYPE_DESC_TAG = 2;
const ROW_SHIFT = 8;
const HIGHEST_RANK = 32;
const ROW_OVERFLOW = 0xffff;
/** .NET 8 keeps in 32 bits what it counts in 16. */
const MOST_MEMBERS = 0xffff;
/** A field's offset has 27 bits, and the last field is smaller than that too. */
const LARGEST_BASE_SIZE = 1 << 28;

type ClassCount =
  'NumInstanceFields' | 'NumMethods' | 'NumStaticFields' | 'NumThreadStaticFields' | 'NumNonVirtualSlots';

/** A method table, or a tagged TypeDesc for the types that have none: pointers, references, type variables. */
export type TypeHandle = Address;

export function typeDescOf(handle: TypeHandle): Address | undefined {
  return handle & TYPE_DESC_TAG ? handle - TYPE_DESC_TAG : undefined;
}

/** Decodes MethodTable and EEClass. Only `record` checks that an address is a method table. */
export class MethodTables {
  constructor(private readonly structs: Structs) {}

  readonly free = lazy(() => this.structs.global('FreeObjectMethodTable'));

  readonly record = memoize((methodTable: Address): TypeRecord | undefined =>
    ifReadable(() => (this.isMethodTable(methodTable) ? this.read(methodTable) : undefined)),
  );

  canonical(methodTable: Address): Address {
    const union = this.structs.pointer(methodTable, 'MethodTable.EEClassOrCanonMT');
    return union & CANONICAL_TAG ? union - CANONICAL_TAG : methodTable;
  }

  eeClass(methodTable: Address): Address {
    return this.structs.pointer(this.canonical(methodTable), 'MethodTable.EEClassOrCanonMT');
  }

  module(methodTable: Address): Address {
    const { structs } = this;
    if (structs.has('MethodTable.Module')) return structs.pointer(methodTable, 'MethodTable.Module');
    // .NET 8 records the module only where it is not the one that loaded the type.
    const owner = this.isArray(methodTable) ? methodTable : this.canonical(methodTable);
    const slot = multipurposeSlot(structs, owner, 'module');
    return slot === undefined ? structs.pointer(owner, 'MethodTable.LoaderModule') : structs.memory.pointer(slot);
  }

  token(methodTable: Address): number {
    const { structs } = this;
    if (!structs.has('MethodTable.Token')) {
      return makeToken(Table.TypeDef, structs.u32(methodTable, 'MethodTable.MTFlags2') >>> ROW_SHIFT);
    }
    const row = structs.u16(methodTable, 'MethodTable.Token');
    if (row === ROW_OVERFLOW) throw new DataError('a module with more than 65,534 types needs --engine dac on .NET 8');
    return makeToken(Table.TypeDef, row);
  }

  /** One of the counts that the type's class keeps. */
  count(methodTable: Address, name: ClassCount): number {
    const { structs } = this;
    const eeClass = this.eeClass(methodTable);
    if (!structs.has('EEClass.FixedSize')) return structs.u16(eeClass, `EEClass.${name}`);
    const count = structs.u32(eeClass + structs.u8(eeClass, 'EEClass.FixedSize'), `EEClassCounts.${name}`);
    if (count > MOST_MEMBERS) throw new DataError(`the class at ${prefixedHex(eeClass)} is damaged`);
    return count;
  }

  /** The base size is that of a box, and the class knows how much of it is not the struct's. */
  structSize(methodTable: Address): number | undefined {
    const { structs } = this;
    if (!structs.has('EEClass.BaseSizePadding')) return undefined;
    const padding = structs.u8(this.eeClass(methodTable), 'EEClass.BaseSizePadding');
    return structs.u32(methodTable, 'MethodTable.BaseSize') - padding;
  }

  isValueType(methodTable: Address): boolean {
    return (this.flags(methodTable) & Flags.broadCategory) === Flags.valueType;
  }

  isArray(methodTable: Address): boolean {
    return (this.flags(methodTable) & Flags.broadCategory) === Flags.array;
  }

  isContinuation(methodTable: Address): boolean {
    return isContinuationClass(this.structs, this.eeClass(methodTable));
  }

  /** An array of one dimension that starts at zero. */
  isVector(array: Address): boolean {
    return (this.flags(array) & Flags.vector) !== 0;
  }

  rank(array: Address): number {
    if (this.isVector(array)) return 1;
    const bounds = this.structs.u32(array, 'MethodTable.BaseSize') - objectLayoutOf(this.structs).smallest;
    return Math.min(Math.max(Math.floor(bounds / BOUNDS_PER_DIMENSION), 1), HIGHEST_RANK);
  }

  element(array: Address): TypeHandle {
    return this.structs.pointer(array, 'MethodTable.PerInstInfo');
  }

  /** How a value of the type is stored: an enum as its underlying type, every object as Class. */
  storedAs(handle: TypeHandle): number {
    const typeDesc = typeDescOf(handle);
    if (typeDesc !== undefined) return this.structs.u8(typeDesc, 'TypeDesc.TypeAndFlags');
    if (this.isArray(handle)) return this.isVector(handle) ? ElementType.SzArray : ElementType.Array;
    return this.isValueType(handle)
      ? this.structs.u8(this.eeClass(handle), 'EEClass.InternalCorElementType')
      : ElementType.Class;
  }

  /** Like `storedAs`, but an enum counts as a struct. */
  declaredAs(handle: TypeHandle): number {
    const isStruct =
      typeDescOf(handle) === undefined &&
      this.isValueType(handle) &&
      (this.flags(handle) & Flags.category) !== Flags.truePrimitive;
    return isStruct ? ElementType.ValueType : this.storedAs(handle);
  }

  isGenericDefinition(methodTable: Address): boolean {
    return this.genericKind(methodTable) === Flags.genericDefinition;
  }

  typeArguments(methodTable: Address): TypeHandle[] {
    if (this.genericKind(methodTable) === 0) return [];
    const { structs } = this;
    // One dictionary per generic class of the hierarchy; the type's own is the last, and begins with its arguments.
    const dictionaries = structs.pointer(methodTable, 'MethodTable.PerInstInfo');
    const counts = dictionaries - structs.pointerSize;
    const own = structs.memory.pointer(
      dictionaries + (structs.u16(counts, 'GenericsDictInfo.NumDicts') - 1) * structs.pointerSize,
    );
    const length = structs.u16(counts, 'GenericsDictInfo.NumTypeArgs');
    return Array.from({ length }, (_, index) => structs.memory.pointer(own + index * structs.pointerSize));
  }

  private flags(methodTable: Address): number {
    return this.structs.u32(methodTable, 'MethodTable.MTFlags');
  }

  private genericKind(methodTable: Address): number {
    const flags = this.flags(methodTable);
    return flags & Flags.hasComponentSize ? 0 : flags & Flags.generics;
  }

  /** A method table's class points back at it, or at the canonical table that it shares. */
  private isMethodTable(address: Address): boolean {
    if (address % this.structs.pointerSize !== 0) return false;
    if (address === this.free()) return true;
    if (this.structs.u32(address, 'MethodTable.BaseSize') > LARGEST_BASE_SIZE) return false;
    return (
      this.structs.pointer(this.eeClass(address), 'EEClass.MethodTable') === this.canonical(address) ||
      this.isContinuation(address)
    );
  }

  private read(methodTable: Address): TypeRecord {
    const { structs } = this;
    const flags = this.flags(methodTable);
    // The free method table has no class, module or name.
    const isFree = methodTable === this.free();
    const eeClass = isFree ? 0 : this.eeClass(methodTable);
    const collectibleFlag = structs.hasConstant('CollectibleTypeFlag')
      ? structs.constant('CollectibleTypeFlag')
      : Flags.collectible;
    const canonical = isFree ? 0 : this.canonical(methodTable);
    return {
      methodTable,
      module: this.module(methodTable),
      token: isFree ? 0 : this.token(methodTable),
      parent: structs.pointer(methodTable, 'MethodTable.ParentMethodTable'),
      canonical,
      baseSize: structs.u32(methodTable, 'MethodTable.BaseSize'),
      componentSize: flags & Flags.hasComponentSize ? flags & Flags.componentSize : 0,
      containsPointers: (flags & Flags.containsPointers) !== 0,
      isCollectible: (flags & collectibleFlag) !== 0,
      attributes: eeClass && structs.u32(eeClass, 'EEClass.CorTypeAttr'),
      interfaceCount: structs.u16(methodTable, 'MethodTable.NumInterfaces'),
      methodCount: eeClass && this.count(methodTable, 'NumMethods'),
    };
  }
}
