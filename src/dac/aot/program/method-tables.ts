// The method tables of Native AOT. The flags are from tools/Common/Internal/Runtime/MethodTable.Constants.cs.
import { DataError, ifReadable } from '../../../common/errors.js';
import { type Address, prefixedHex } from '../../../common/hex.js';
import { ElementType } from '../../../images/metadata/element-type.js';
import type { Structs } from '../../layout/structs.js';
import type { Program } from './program.js';

const Flag = { hasComponentSize: 0x8000_0000, isGeneric: 0x200_0000, isDynamic: 0x8_0000, componentSize: 0xffff };
const Form = { mask: 0x3_0000, parameterized: 0x2_0000, genericDefinition: 0x3_0000 };
const Category = { shift: 26, mask: 0x1f };
/** The type manager and the writable data. */
const FIXED_SLOTS = 2;
const MOST_ARGUMENTS = 1024;
const { Void, Boolean: Bool, Char, I1, U1, I2, U2, I4, U4, I8, U8, I, U, R4, R8, ValueType, Class } = ElementType;

/** The CorElementType of each EETypeElementType. */
const ELEMENT_TYPES: readonly number[] = [
  ...[Class, Void, Bool, Char, I1, U1, I2, U2, I4, U4, I8, U8, I, U, R4, R8],
  ...[ValueType, ValueType, ValueType, Class, Class, Class, Class],
  ...[ElementType.Array, ElementType.SzArray, ElementType.ByRef, ElementType.Ptr, ElementType.FnPtr],
];
const INTERFACE = 0x15;

export interface Instantiation {
  readonly definition: Address;
  readonly typeArguments: readonly Address[];
  /** For a type that was made at run time, the compiled one that it was copied from; else 0. */
  readonly template: Address;
}

export class MethodTables {
  private readonly structs: Structs;

  constructor(private readonly program: Program) {
    this.structs = program.structs;
  }

  /** False for the free object's and those of statics, which end after their base type. */
  isComplete(address: Address): boolean {
    const { memory, typeManager } = this.program;
    const managerOf = (): Address => memory.pointer(this.follow(address, this.firstSlot(address)));
    return address % memory.pointerSize === 0 && ifReadable(managerOf) === typeManager;
  }

  /** Whether it has no flag but the one for references, as the method tables of statics do. */
  isBare(methodTable: Address): boolean {
    return (this.flags(methodTable) & ~this.structs.constant('HasPointersFlag')) === 0;
  }

  baseSize(methodTable: Address): number {
    return this.structs.u32(methodTable, 'MethodTable.m_uBaseSize');
  }

  componentSize(methodTable: Address): number {
    const flags = this.flags(methodTable);
    return flags & Flag.hasComponentSize ? flags & Flag.componentSize : 0;
  }

  containsPointers(methodTable: Address): boolean {
    return (this.flags(methodTable) & this.structs.constant('HasPointersFlag')) !== 0;
  }

  /** The base type, or the element of a parameterized type. */
  related(methodTable: Address): Address {
    return this.structs.pointer(methodTable, 'MethodTable.m_pBaseType');
  }

  /** An enum has that of its underlying type. */
  elementType(methodTable: Address): number {
    return ELEMENT_TYPES[this.category(methodTable)] ?? Class;
  }

  isInterface(methodTable: Address): boolean {
    return this.category(methodTable) === INTERFACE;
  }

  /** An array, a pointer or a byref. */
  isParameterized(methodTable: Address): boolean {
    return (this.flags(methodTable) & Form.mask) === Form.parameterized;
  }

  isGenericDefinition(methodTable: Address): boolean {
    return (this.flags(methodTable) & Form.mask) === Form.genericDefinition;
  }

  virtualCount(methodTable: Address): number {
    return this.structs.u16(methodTable, 'MethodTable.m_usNumVtableSlots');
  }

  interfaceCount(methodTable: Address): number {
    return this.structs.u16(methodTable, 'MethodTable.m_usNumInterfaces');
  }

  virtualSlot(methodTable: Address, slot: number): Address {
    return methodTable + this.structs.offset('MethodTable.m_VTable') + slot * this.structs.pointerSize;
  }

  instantiation(methodTable: Address): Instantiation | undefined {
    const { structs } = this;
    const flags = this.flags(methodTable);
    if (!(flags & Flag.isGeneric)) return undefined;
    const width = flags & Flag.isDynamic ? structs.pointerSize : Int32Array.BYTES_PER_ELEMENT;
    const optionalSlots = (flags & structs.constant('SlotFlags')).toString(2).replaceAll('0', '').length;
    const isDefinition = (slot: Address): boolean => {
      const address = ifReadable(() => this.follow(methodTable, slot)) ?? 0;
      return this.isComplete(address) && this.isGenericDefinition(address);
    };
    let slot = this.firstSlot(methodTable) + (FIXED_SLOTS + optionalSlots) * width;
    // .NET 8 has the flag for its table of sealed methods in a compressed record.
    if (structs.hasConstant('HasRareSlot') && !isDefinition(slot)) slot += width;
    const definition = this.follow(methodTable, slot);
    const arity = isDefinition(slot) ? structs.u16(definition, 'GenericDefinition.Arity') : 0;
    if (arity === 0 || arity > MOST_ARGUMENTS)
      throw new DataError(`the generic type at ${prefixedHex(methodTable)} is damaged`);
    const list = this.follow(methodTable, slot + width);
    const argumentAt = (_: unknown, index: number): Address => this.follow(methodTable, list + index * width);
    return {
      definition,
      typeArguments: arity === 1 ? [list] : Array.from({ length: arity }, argumentAt),
      template: flags & Flag.isDynamic ? structs.memory.pointer(slot + 2 * width) : 0,
    };
  }

  private flags(methodTable: Address): number {
    return this.structs.u32(methodTable, 'MethodTable.m_uFlags');
  }

  private category(methodTable: Address): number {
    return (this.flags(methodTable) >>> Category.shift) & Category.mask;
  }

  private firstSlot(methodTable: Address): Address {
    return this.virtualSlot(methodTable, this.virtualCount(methodTable) + this.interfaceCount(methodTable));
  }

  /** The compiler writes distances, and the type loader pointers. */
  private follow(methodTable: Address, slot: Address): Address {
    const { program } = this;
    return this.flags(methodTable) & Flag.isDynamic ? program.memory.pointer(slot) : program.relative(slot);
  }
}
