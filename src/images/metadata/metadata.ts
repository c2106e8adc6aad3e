import { DataError, ifReadable } from '../../common/errors.js';
import { hex } from '../../common/hex.js';
import { LIMITS } from '../../common/limits.js';
import { lazy, memoize } from '../../common/memo.js';
import type { ByteSource } from '../../minidump/memory.js';
import type {
  AssemblyName,
  ConstantRecord,
  CustomAttribute,
  FieldRecord,
  MemberRefRecord,
  MethodRecord,
  MethodSpecRecord,
  TypeDefRecord,
  TypeRefRecord,
} from './records.js';
import { parseTypeSignature } from './signature.js';
import { damagedMetadata } from './streams.js';
import { type Row, Tables } from './tables.js';
import { rowOf, Table, tableOf, type Token, USER_STRING } from './tokens.js';

type NamedTypeTable = 'TypeDef' | 'TypeRef' | 'ExportedType';

/**
 * A module's ECMA-335 metadata, addressed by token. Nothing is read until it is asked for, and any call throws
 * DataError for missing bytes, damaged data or a token that is not there. Blobs are views of a cache: do not change them.
 */
export class Metadata {
  private readonly tables: () => Tables;
  private readonly nameIndex = memoize((table: NamedTypeTable) => this.indexNames(table));

  constructor(source: ByteSource, position: number, size: number) {
    this.tables = lazy(() => new Tables(source, position, size));
  }

  get moduleName(): string {
    return this.tables().row('Module', 1).string('name');
  }

  get mvid(): string {
    return this.tables().row('Module', 1).guid('mvid');
  }

  rowCount(table: Table): number {
    return this.tables().rowCount(table);
  }

  /** Undefined for a module that holds no manifest. */
  assembly(): AssemblyName | undefined {
    return this.rowCount(Table.Assembly) > 0 ? assemblyName(this.tables().row('Assembly', 1)) : undefined;
  }

  assemblyRef(token: Token): AssemblyName {
    return assemblyName(this.tables().at('AssemblyRef', token));
  }

  moduleRefName(token: Token): string {
    return this.tables().at('ModuleRef', token).string('name');
  }

  typeDef(token: Token): TypeDefRecord {
    const row = this.tables().at('TypeDef', token);
    const flags = row.number('flags');
    return { name: row.string('name'), namespace: row.string('namespace'), flags, extends: row.token('extends') };
  }

  /** 0 for a type that is not nested. */
  enclosingType(typeDef: Token): Token {
    return this.tables().pointingAt('NestedClass', 'nested', typeDef).at(0)?.token('enclosing') ?? 0;
  }

  /** As in `Namespace.Outer+Inner`. */
  typeDefName(token: Token): string {
    return this.fullName('TypeDef', token);
  }

  /** Without the namespace and the enclosing types. */
  simpleTypeDefName(token: Token): string {
    return this.tables().at('TypeDef', token).string('name');
  }

  findTypeDef(fullName: string): Token | undefined {
    return this.findByName('TypeDef', fullName);
  }

  typeRef(token: Token): TypeRefRecord {
    const row = this.tables().at('TypeRef', token);
    return { name: row.string('name'), namespace: row.string('namespace'), scope: row.token('scope') };
  }

  typeRefName(token: Token): string {
    return this.fullName('TypeRef', token);
  }

  /** A TypeDef or TypeRef and the types that enclose it, the outermost first. */
  nesting(token: Token): Token[] {
    return this.nestingIn(tableOf(token) === Table.TypeRef ? 'TypeRef' : 'TypeDef', token);
  }

  typeSpec(token: Token): Buffer {
    return this.tables().at('TypeSpec', token).blob('signature');
  }

  /** The AssemblyRef to which this assembly forwards a type. */
  forwardedTo(fullName: string): Token | undefined {
    const exported = this.findByName('ExportedType', fullName);
    if (exported === undefined) return undefined;
    const [outermost] = this.nestingIn('ExportedType', exported);
    const scope = this.tables().at('ExportedType', outermost).token('scope');
    return tableOf(scope) === Table.AssemblyRef ? scope : undefined;
  }

  fieldsOf(typeDef: Token): Token[] {
    return this.tables().members('TypeDef', 'fields', typeDef);
  }

  methodsOf(typeDef: Token): Token[] {
    return this.tables().members('TypeDef', 'methods', typeDef);
  }

  propertiesOf(typeDef: Token): { token: Token; name: string }[] {
    const tables = this.tables();
    const map = tables.tokens('PropertyMap').find((row) => tables.at('PropertyMap', row).token('parent') === typeDef);
    const tokens = map === undefined ? [] : tables.members('PropertyMap', 'properties', map);
    return tokens.map((token) => ({ token, name: tables.at('Property', token).string('name') }));
  }

  /** The methods that override or implement another by token, whatever their names. */
  methodImplementations(typeDef: Token): { body: Token; declaration: Token }[] {
    const rows = this.tables().pointingAt('MethodImpl', 'type', typeDef);
    return rows.map((row) => ({ body: row.token('body'), declaration: row.token('declaration') }));
  }

  /** The interfaces that a TypeDef lists, each a TypeDef, TypeRef or TypeSpec. */
  interfacesOf(typeDef: Token): Token[] {
    return this.tables()
      .pointingAt('InterfaceImpl', 'type', typeDef)
      .map((row) => row.token('interface'));
  }

  /** Whether a TypeDef's generic parameter is declared with `out`. */
  isCovariant(typeDef: Token, index: number): boolean {
    const covariant = 1;
    const rows = this.tables().pointingAt('GenericParam', 'owner', typeDef);
    return rows.some((row) => row.number('number') === index && (row.number('flags') & covariant) !== 0);
  }

  /** The TypeDef that owns a Field or a MethodDef. */
  declaringType(member: Token): Token {
    return this.tables().owner('TypeDef', tableOf(member) === Table.Field ? 'fields' : 'methods', member);
  }

  field(token: Token): FieldRecord {
    const row = this.tables().at('Field', token);
    return { name: row.string('name'), flags: row.number('flags'), signature: row.blob('signature') };
  }

  constantOf(field: Token): ConstantRecord | undefined {
    const row = this.tables().pointingAt('Constant', 'parent', field).at(0);
    return row && { elementType: row.number('elementType') & 0xff, bytes: row.blob('value') };
  }

  fieldRva(field: Token): number | undefined {
    return this.tables().pointingAt('FieldRva', 'field', field).at(0)?.number('rva');
  }

  method(token: Token): MethodRecord {
    const row = this.tables().at('MethodDef', token);
    return {
      name: row.string('name'),
      flags: row.number('flags'),
      implFlags: row.number('implFlags'),
      rva: row.number('rva'),
      signature: row.blob('signature'),
    };
  }

  /** By place in the signature, so without `this`. A parameter need not have a name. */
  parameterNames(method: Token): (string | undefined)[] {
    const names: (string | undefined)[] = [];
    for (const token of this.tables().members('MethodDef', 'parameters', method)) {
      const row = this.tables().at('Param', token);
      // Sequence 0 describes the return value.
      if (row.number('sequence') > 0) names[row.number('sequence') - 1] = row.string('name') || undefined;
    }
    return Array.from(names);
  }

  /** The row of the parameter at this place in the signature, if it has one. */
  parameter(method: Token, index: number): Token | undefined {
    const tokens = this.tables().members('MethodDef', 'parameters', method);
    return tokens.find((token) => this.tables().at('Param', token).number('sequence') === index + 1);
  }

  /** The names of a TypeDef's or a MethodDef's generic parameters. */
  genericParameters(owner: Token): string[] {
    const rows = this.tables().pointingAt('GenericParam', 'owner', owner);
    return rows.sort((a, b) => a.number('number') - b.number('number')).map((row) => row.string('name'));
  }

  genericParameterName(token: Token): string {
    return this.tables().at('GenericParam', token).string('name');
  }

  memberRef(token: Token): MemberRefRecord {
    const row = this.tables().at('MemberRef', token);
    return { parent: row.token('parent'), name: row.string('name'), signature: row.blob('signature') };
  }

  methodSpec(token: Token): MethodSpecRecord {
    const row = this.tables().at('MethodSpec', token);
    return { method: row.token('method'), instantiation: row.blob('instantiation') };
  }

  standAloneSignature(token: Token): Buffer {
    return this.tables().at('StandAloneSig', token).blob('signature');
  }

  userString(token: Token): string {
    if (tableOf(token) !== USER_STRING) throw new DataError(`${hex(token >>> 0, 8)} is not the token of a string`);
    return this.tables().streams.userString(rowOf(token));
  }

  customAttributes(owner: Token): CustomAttribute[] {
    return this.tables()
      .pointingAt('CustomAttribute', 'parent', owner)
      .map((row) => ({ typeName: this.attributeTypeName(row.token('method')), value: row.blob('value') }));
  }

  private attributeTypeName(method: Token): string {
    let type = tableOf(method) === Table.MemberRef ? this.memberRef(method).parent : method;
    if (tableOf(type) === Table.MethodDef) type = this.declaringType(type);
    if (tableOf(type) === Table.TypeSpec) {
      const signature = parseTypeSignature(this.typeSpec(type));
      if (signature.kind === 'generic' && signature.type.kind === 'named') type = signature.type.token;
    }
    return tableOf(type) === Table.TypeRef ? this.typeRefName(type) : this.typeDefName(type);
  }

  private nestingIn(table: NamedTypeTable, token: Token): Token[] {
    const chain = [token];
    while (chain.length <= LIMITS.typeNesting) {
      const outer =
        table === 'TypeDef' ? this.enclosingType(chain[0]) : this.tables().at(table, chain[0]).token('scope');
      if (tableOf(outer) !== Table[table]) return chain;
      chain.unshift(outer);
    }
    throw damagedMetadata(`type ${hex(token, 8)} is nested in itself`);
  }

  private fullName(table: NamedTypeTable, token: Token): string {
    const rows = this.nestingIn(table, token).map((link) => this.tables().at(table, link));
    return rows.map((row) => qualifiedName(row.string('namespace'), row.string('name'))).join('+');
  }

  private findByName(table: NamedTypeTable, fullName: string): Token | undefined {
    const { byLastWord, complete } = this.nameIndex(table);
    const found = byLastWord.get(lastWord(fullName))?.find((token) => this.fullName(table, token) === fullName);
    if (found !== undefined || complete) return found;
    throw new DataError(`cannot tell whether the module has ${fullName}: part of its metadata is missing or damaged`);
  }

  /** Keyed by a name's last word, which needs no search for the enclosing types. */
  private indexNames(table: NamedTypeTable): { byLastWord: Map<string, Token[]>; complete: boolean } {
    const byLastWord = new Map<string, Token[]>();
    let complete = true;
    for (const token of this.tables().tokens(table)) {
      const word = ifReadable(() => lastWord(this.tables().at(table, token).string('name')));
      if (word === undefined) complete = false;
      else if (byLastWord.has(word)) byLastWord.get(word)?.push(token);
      else byLastWord.set(word, [token]);
    }
    return { byLastWord, complete };
  }
}

export function qualifiedName(namespace: string, name: string): string {
  return namespace ? `${namespace}.${name}` : name;
}

/** A type's name without its namespace and its enclosing types. */
export function lastWord(name: string): string {
  return name.slice(Math.max(name.lastIndexOf('.'), name.lastIndexOf('+')) + 1);
}

function assemblyName(row: Row<'Assembly' | 'AssemblyRef'>): AssemblyName {
  const version = (['major', 'minor', 'build', 'revision'] as const).map((part) => row.number(part)).join('.');
  return { name: row.string('name'), version, culture: row.string('culture'), publicKey: row.blob('publicKey') };
}
