// Presents what a Native AOT program knows of one assembly as that assembly's metadata.
import { DataError, ifReadable } from '../../common/errors.js';
import { hex } from '../../common/hex.js';
import { lazy, memoize } from '../../common/memo.js';
import { Attribute, Tag } from '../../images/dwarf/unit.js';
import { ElementType } from '../../images/metadata/element-type.js';
import { Metadata } from '../../images/metadata/metadata.js';
import type {
  AssemblyName,
  ConstantRecord,
  CustomAttribute,
  FieldRecord,
  MethodRecord,
  TypeDefRecord,
} from '../../images/metadata/records.js';
import { CallingConvention } from '../../images/metadata/signature.js';
import { rowOf, Table, tableOf, type Token } from '../../images/metadata/tokens.js';
import type { AotCode } from './code.js';
import type { Fields } from './fields.js';
import type { Member, Members } from './members.js';
import type { Assembly, Definition } from './program/definitions.js';
import type { Sources } from './sources.js';

const STATIC = 0x10;
const NOTHING = Buffer.alloc(0);
/** The mark of a compressed number of four bytes, and the tags of a type's token inside one. */
const CodedType = { wide: 0xc000_0000, shift: 2, typeDef: 0, typeRef: 1 };

/** What is not overridden finds no tables, and throws DataError. */
export class CompiledMetadata extends Metadata {
  constructor(
    private readonly own: Assembly,
    private readonly sources: Sources,
    private readonly fieldLists: Fields,
    private readonly members: Members,
    private readonly code: AotCode,
  ) {
    super({ read: () => 0 }, 0, 0);
  }

  override get moduleName(): string {
    return `${this.own.identity.name}.dll`;
  }

  override assembly(): AssemblyName {
    return this.own.identity;
  }

  override rowCount(table: Table): number {
    if (table !== Table.TypeDef) return 0;
    this.meetAllTypes();
    return this.own.rows.length;
  }

  override typeDef(token: Token): TypeDefRecord {
    const { name, namespace, record } = this.definition(token);
    return { name, namespace, flags: record ? this.sources.definitions.metadata.typeFlags(record) : 0, extends: 0 };
  }

  override enclosingType(typeDef: Token): Token {
    return this.definition(typeDef).enclosing?.token ?? 0;
  }

  override nesting(token: Token): Token[] {
    const enclosing = this.enclosingType(token);
    return enclosing ? [...this.nesting(enclosing), token] : [token];
  }

  override typeDefName(token: Token): string {
    return this.definition(token).fullName;
  }

  override findTypeDef(fullName: string): Token | undefined {
    const { own, sources } = this;
    if (!own.byName.has(fullName)) sources.definitions.readAll(own);
    const symbols = own.byName.has(fullName) ? undefined : sources.symbols();
    if (!symbols) return own.byName.get(fullName)?.token;
    const mangled = symbols.names.mangle(own, fullName);
    const isDescribed = symbols.typeNamed(mangled) !== 0 || symbols.instantiations().has(mangled);
    const found = isDescribed ? symbols.names.definitionOf(mangled) : undefined;
    return found?.assembly === own ? found.token : undefined;
  }

  /** A field's signature refers to the field's type by the field's own row. */
  override typeRefName(token: Token): string {
    return this.members.at(token).typeName?.() ?? '';
  }

  override forwardedTo(): undefined {
    return undefined;
  }

  override genericParameters(owner: Token): string[] {
    if (tableOf(owner) !== Table.TypeDef) return [];
    const { metadata } = this.sources.definitions;
    const { record, fullName } = this.definition(owner);
    if (record) return metadata.typeDetails(record).genericParameters.map((it) => metadata.genericParameterName(it));
    const length = Array.from(fullName.matchAll(/`(\d\d?)/g)).reduce((sum, [, arity]) => sum + Number(arity), 0);
    return Array.from({ length }, (_, index) => `T${index + 1}`);
  }

  override fieldsOf(typeDef: Token): Token[] {
    return this.fieldTokens(this.definition(typeDef));
  }

  override field(token: Token): FieldRecord {
    const member = this.members.at(token);
    return { name: member.name, flags: member.isStatic ? STATIC : 0, signature: fieldSignature(member, token) };
  }

  override constantOf(field: Token): ConstantRecord | undefined {
    return this.members.at(field).constant;
  }

  override methodsOf(typeDef: Token): Token[] {
    return this.code.methodsOf(this.definition(typeDef));
  }

  override method(token: Token): MethodRecord {
    const { name, isStatic } = this.members.at(token);
    return { name, flags: isStatic ? STATIC : 0, implFlags: 0, rva: 0, signature: NOTHING };
  }

  override declaringType(member: Token): Token {
    return this.members.at(member).owner.token;
  }

  override propertiesOf(): [] {
    return [];
  }

  /** Only the two that tell how to read a value. */
  override customAttributes(owner: Token): CustomAttribute[] {
    if (tableOf(owner) !== Table.TypeDef) return [];
    const { definitions } = this.sources;
    const { metadata } = definitions;
    const definition = this.definition(owner);
    const kept = definition.record ? metadata.typeDetails(definition.record).attributes : [];
    const names = kept.map((it) => ifReadable(() => definitions.ofHandle(metadata.attributeType(it)).fullName));
    if (names.includes('System.FlagsAttribute')) return [{ typeName: 'System.FlagsAttribute', value: NOTHING }];
    return ifReadable(() => this.inlineArrayMark(definition)) ?? [];
  }

  /** The compiler drops this attribute, but only such a struct has room for its one field several times. */
  private inlineArrayMark(definition: Definition): CustomAttribute[] {
    const symbols = this.sources.symbols();
    const type = symbols?.representative(definition);
    if (!symbols || !type || !symbols.isStruct(type)) return [];
    const [first, ...others] = this.fieldLists.of(type).filter(({ storage }) => storage === 'instance');
    const whole = symbols.footprintOf({ elementType: ElementType.ValueType, type }).size;
    const length = others.length === 0 && whole > 1 && first ? Math.floor(whole / symbols.footprintOf(first).size) : 0;
    if (length < 2) return [];
    // The attribute's value is a prolog, the length and a count of named arguments.
    const value = Buffer.from([1, 0, 0, 0, 0, 0, 0, 0]);
    value.writeUInt32LE(length >>> 0, 2);
    return [{ typeName: 'System.Runtime.CompilerServices.InlineArrayAttribute', value }];
  }

  private readonly meetAllTypes = lazy((): void => {
    const { own, sources } = this;
    sources.definitions.readAll(own);
    sources.methods.readOwners();
    const symbols = sources.symbols();
    if (!symbols) return;
    const prefix = symbols.names.mangle(own, '');
    for (const name of [...symbols.debug.classes.keys(), ...symbols.debug.enums.keys()])
      if (name.startsWith(prefix)) symbols.names.definitionOf(name.split('<', 1)[0]);
  });

  private readonly fieldTokens = memoize((owner: Definition): Token[] => {
    const symbols = this.sources.requireSymbols();
    const type = symbols.representative(owner);
    const enumeration = type ? symbols.enumOf(type) : undefined;
    if (enumeration === undefined)
      return type && symbols.classOf(type) ? this.fieldLists.recordsOf(type).map(({ token }) => token) : [];
    const { elementType, type: underlying } = symbols.storageOf(enumeration);
    const { size } = symbols.footprintOf({ elementType, type: underlying });
    return symbols.childrenOf(enumeration, Tag.enumerator).map((entry) => {
      const bytes = Buffer.concat([symbols.debug.unit().constant(entry, Attribute.constant) ?? NOTHING], size);
      const name = symbols.debug.nameOf(entry);
      return this.members.add(Table.Field, { owner, name, isStatic: true, constant: { elementType, bytes } });
    });
  });

  private definition(token: Token): Definition {
    const definition = tableOf(token) === Table.TypeDef && rowOf(token) > 0 && this.own.rows.at(rowOf(token) - 1);
    if (!definition) throw new DataError(`${this.own.identity.name} has no type with the token ${hex(token, 8)}`);
    return definition;
  }
}

function fieldSignature({ owner, constant, elementType }: Member, token: Token): Buffer {
  const kind = elementType === ElementType.Class ? elementType : ElementType.ValueType;
  const [row, tag] = constant ? [rowOf(owner.token), CodedType.typeDef] : [rowOf(token), CodedType.typeRef];
  const signature = Buffer.from([CallingConvention.Field, kind, 0, 0, 0, 0]);
  signature.writeUInt32BE(CodedType.wide + (row << CodedType.shift) + tag, 2);
  return signature;
}
