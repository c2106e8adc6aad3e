// Types and their fields as the program's DWARF describes them.
import { DataError, ifReadable } from '../../../common/errors.js';
import { groupBy } from '../../../common/group-by.js';
import { type Address, alignUp } from '../../../common/hex.js';
import { LIMITS } from '../../../common/limits.js';
import { lazy, memoize } from '../../../common/memo.js';
import { Attribute, type DwarfUnit, Tag } from '../../../images/dwarf/unit.js';
import { ElementType } from '../../../images/metadata/element-type.js';
import { objectLayoutOf } from '../../layout/object-layout.js';
import { PRIMITIVE_NAMES } from '../../shared/primitive-names.js';
import type { Definition, Definitions } from '../program/definitions.js';
import type { MethodMap } from '../program/method-map.js';
import { type Program, SectionId } from '../program/program.js';
import type { DebugInfo, StaticPlace } from './debug-info.js';
import { MangledNames } from './mangled-names.js';

/** Many structs and static classes have no method table. Each gets an address from here on, where no memory can be. */
const MADE_UP_TYPES = 2 ** 52;
/** The base of every enum, in a program that boxes none and so has no trace of it. No entry lies at offset 0. */
export const MADE_UP_ENUM = MADE_UP_TYPES;
const { Boolean: Bool, Char, I1, U1, I2, U2, I4, U4, I8, U8, I, U, R4, R8, Class, ValueType } = ElementType;
const NARROW_TYPES: Partial<Record<number, number>> = {
  [Bool]: 1,
  [I1]: 1,
  [U1]: 1,
  [Char]: 2,
  [I2]: 2,
  [U2]: 2,
  [I4]: 4,
  [U4]: 4,
  [R4]: 4,
};
const BASE_TYPES = new Map<string, number>(
  Object.entries({
    ...{ bool: Bool, char16_t: Char, sbyte: I1, byte: U1, short: I2, ushort: U2, int: I4, uint: U4, long: I8 },
    ...{ ulong: U8, nint: I, nuint: U, 'System.IntPtr': I, 'System.UIntPtr': U, float: R4, double: R8 },
  }),
);

/** How a value is stored, and its type; 0 for a pointer, and for a type that is not known. */
export interface Storage {
  readonly elementType: number;
  readonly type: Address;
}

export interface DescribedField extends Storage {
  readonly name: string;
  readonly storage: 'instance' | 'static' | 'threadStatic';
  /** From the first field of the instance, or from the base of its statics. */
  readonly offset: number;
  readonly place?: StaticPlace;
}

export interface Footprint {
  readonly size: number;
  readonly alignment: number;
  readonly containsPointers: boolean;
}

export class DescribedTypes {
  readonly names: MangledNames;
  private readonly footprints = new Map<Address, Footprint>();

  constructor(
    readonly debug: DebugInfo,
    private readonly program: Program,
    private readonly definitions: Definitions,
    methods: MethodMap,
  ) {
    this.names = new MangledNames(definitions, methods, (name) => this.typeNamed(name) !== 0);
  }

  private get unit(): DwarfUnit {
    return this.debug.unit();
  }

  static isMadeUp(type: Address): boolean {
    return type >= MADE_UP_TYPES;
  }

  /** Its method table, or else a made-up address; 0 if the symbols do not know it. */
  typeNamed(mangled: string): Address {
    const { debug } = this;
    const methodTable = debug.symbols().methodTables.get(mangled);
    const entry = methodTable ? undefined : (debug.enums.get(mangled) ?? debug.classes.get(mangled));
    return methodTable ?? (entry ? MADE_UP_TYPES + entry * this.program.memory.pointerSize : 0);
  }

  mangledName(type: Address): string | undefined {
    if (type === MADE_UP_ENUM) return this.names.mangle(this.definitions.coreLibrary, 'System.Enum');
    if (!DescribedTypes.isMadeUp(type)) return this.debug.symbols().typeNames.get(type);
    const name = ifReadable(() => this.debug.nameOf((type - MADE_UP_TYPES) / this.program.memory.pointerSize));
    return name !== undefined && this.typeNamed(name) === type ? name : undefined;
  }

  classOf(type: Address): number | undefined {
    return this.debug.classes.get(this.mangledName(type) ?? '');
  }

  enumOf(type: Address): number | undefined {
    return this.debug.enums.get(this.mangledName(type) ?? '');
  }

  /** The type of the class that declares a field or a method. */
  ownerOf(member: number): Address {
    return this.typeNamed(this.debug.nameOf(this.debug.ownerOf(member)));
  }

  childrenOf(entry: number | undefined, tag: number): number[] {
    return entry === undefined ? [] : this.unit.children(entry).filter((child) => this.unit.tag(child) === tag);
  }

  /** For the entry that declares a method in its class. */
  methodOf(declaration: number): { name: string; isStatic: boolean } {
    return { name: this.debug.nameOf(declaration), isStatic: !this.unit.has(declaration, Attribute.objectPointer) };
  }

  /** 0 for a struct, whose class has no base. */
  baseOf(type: Address): Address {
    const base = this.childrenOf(this.classOf(type), Tag.inheritance).at(0);
    return base === undefined ? 0 : this.typeNamed(this.debug.nameOf(this.typeEntry(base)));
  }

  isStruct(type: Address): boolean {
    return this.mangledName(type) !== 'Object' && this.baseOf(type) === 0;
  }

  /** Rounded up to whole words, for a struct. */
  statedSize(type: Address): number {
    const entry = this.classOf(type) ?? this.enumOf(type);
    return (entry && this.unit.number(entry, Attribute.byteSize)) ?? 0;
  }

  /** The names of each generic definition's instantiations, by the name of the definition. */
  readonly instantiations = lazy(() => {
    const generic = Array.from(this.debug.classes.keys()).filter(
      (name) => name.includes('<') && !name.startsWith('__'),
    );
    return groupBy(generic, (name) => name.slice(0, name.indexOf('<')));
  });

  /** The types with statics or thread statics. */
  readonly staticOwners = lazy((): Address[] => {
    const { debug } = this;
    const described = Array.from(debug.staticPlaces().keys(), (member) => this.ownerOf(member));
    const perThread = Array.from(debug.symbols().threadStaticIndexes.keys(), (name) => this.typeNamed(name));
    return Array.from(new Set([...described, ...perThread])).filter((type) => type !== 0);
  });

  /** The type of a definition, or all its instantiations if it is generic. */
  readonly formsOf = memoize((definition: Definition): Address[] => {
    const mangled = this.names.mangle(definition.assembly, definition.fullName);
    const instantiations = this.instantiations().get(mangled);
    if (instantiations) return instantiations.map((name) => this.typeNamed(name));
    const type = this.definitions.methodTableOf(definition) || this.typeNamed(mangled);
    return type ? [type] : [];
  });

  /** A type whose fields stand for the definition's; 0 for none. Only some instantiations may list the statics. */
  representative(definition: Definition): Address {
    const forms = this.formsOf(definition);
    const owners = forms.length > 1 ? new Set(this.staticOwners()) : undefined;
    return forms.find((type) => owners?.has(type)) ?? forms.at(0) ?? 0;
  }

  /** Undefined for a type that the DWARF leaves out. */
  readonly fieldsOf = memoize((type: Address): DescribedField[] | undefined => {
    if (type === MADE_UP_ENUM) return [];
    const { unit } = this;
    const [entry, enumeration] = [this.classOf(type), this.enumOf(type)];
    if (entry === undefined)
      return enumeration
        ? [{ name: 'value__', storage: 'instance', offset: 0, ...this.storageOf(enumeration) }]
        : undefined;
    const members = this.childrenOf(entry, Tag.member);
    const start = this.isStruct(type) ? 0 : objectLayoutOf(this.program.memory).fields;
    const instanceFields = members.flatMap((member): DescribedField[] => {
      const offset = unit.number(member, Attribute.memberOffset);
      if (offset === undefined || offset < start) return [];
      return [
        { name: this.debug.nameOf(member), storage: 'instance', offset: offset - start, ...this.storageOf(member) },
      ];
    });
    const statics = members.filter((member) => !unit.has(member, Attribute.memberOffset));
    return [...instanceFields, ...this.staticFields(statics)];
  });

  /** For an entry that has a type: a field, a variable, or an enum with its underlying type. */
  storageOf(typed: number): Storage {
    const { unit, debug } = this;
    const entry = this.typeEntry(typed);
    const tag = unit.tag(entry);
    if (tag === Tag.base) return this.primitive(entry);
    if (tag === Tag.class) return { elementType: ValueType, type: this.typeNamed(debug.nameOf(entry)) };
    if (tag === Tag.enumeration)
      return {
        elementType: this.primitive(this.typeEntry(entry)).elementType,
        type: this.typeNamed(debug.nameOf(entry)),
      };
    if (tag !== Tag.reference) return { elementType: ElementType.Ptr, type: 0 };
    const target = this.typeEntry(entry);
    const type = unit.tag(target) === Tag.class ? this.typeNamed(debug.nameOf(target)) : 0;
    const isObject = unit.tag(target) === Tag.class && (this.classOf(type) === undefined || !this.isStruct(type));
    return isObject ? { elementType: Class, type } : { elementType: ElementType.ByRef, type: 0 };
  }

  /** The room that a value takes in a field. */
  footprintOf({ elementType, type }: Storage, depth = 0): Footprint {
    const word = this.program.memory.pointerSize;
    if (elementType !== ValueType) {
      const size = NARROW_TYPES[elementType] ?? word;
      return { size, alignment: size, containsPointers: elementType === Class };
    }
    let footprint = this.footprints.get(type);
    if (footprint) return footprint;
    if (depth > LIMITS.typeNesting) throw new DataError('a struct of the symbols holds itself');
    const members = this.childrenOf(this.classOf(type), Tag.member).flatMap((member) => {
      const offset = this.unit.number(member, Attribute.memberOffset);
      return offset === undefined ? [] : { offset, ...this.footprintOf(this.storageOf(member), depth + 1) };
    });
    const alignment = members.reduce((most, member) => Math.max(most, member.alignment), 1);
    const end = members.reduce((most, { offset, size }) => Math.max(most, offset + size), 1);
    const stated = this.statedSize(type);
    // An inline array, or a struct with a stated size, is larger than its fields.
    const size = alignUp(end, word) < stated ? stated : Math.min(alignUp(end, alignment), stated || end);
    footprint = { size, alignment, containsPointers: members.some(({ containsPointers }) => containsPointers) };
    this.footprints.set(type, footprint);
    return footprint;
  }

  /**
   * The compiler lists a class's statics by kind: those without references, those with, and then the thread statics.
   * But it gives their places in the order of the source, so the places are sorted in the same way here. Thread statics
   * mostly have none, and lie one after another.
   */
  private staticFields(members: readonly number[]): DescribedField[] {
    if (members.length === 0) return [];
    const { fields: start } = objectLayoutOf(this.program.memory);
    const stated = members.flatMap((member) => this.debug.staticPlaces().get(member) ?? []);
    const places = stated
      .filter(({ base }) => !this.program.isInSection(SectionId.threadStatics, base))
      .sort((a, b) => Number(a.isInObject) - Number(b.isInObject));
    let end = 0;
    return members.map((member, index): DescribedField => {
      const common = { name: this.debug.nameOf(member), ...this.storageOf(member) };
      const place = places.at(index);
      if (place) return { ...common, storage: 'static', place, offset: place.offset - (place.isInObject ? start : 0) };
      const { size, alignment } = this.footprintOf(common);
      end = alignUp(end, alignment) + size;
      return { ...common, storage: 'threadStatic', offset: end - size };
    });
  }

  private primitive(entry: number): Storage {
    const elementType = BASE_TYPES.get(this.debug.nameOf(entry));
    if (elementType === undefined) throw new DataError('a primitive type of the symbols is unknown');
    return { elementType, type: this.definitions.coreType(`System.${PRIMITIVE_NAMES[elementType]}`) };
  }

  private typeEntry(entry: number): number {
    return this.unit.number(entry, Attribute.type) ?? this.unit.root;
  }
}
