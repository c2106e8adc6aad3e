import type { TableName } from './tokens.js';

/** A column that holds a row of one of several tables, chosen by its low bits. `null` is a tag not in use. */
export type CodedIndex = readonly (TableName | null)[];

/** A fixed-size number, an offset in a heap, a row of one table, or a coded index. */
export type ColumnType = 'u16' | 'u32' | 'string' | 'guid' | 'blob' | TableName | CodedIndex;

const TypeDefOrRef: CodedIndex = ['TypeDef', 'TypeRef', 'TypeSpec'];
const HasConstant: CodedIndex = ['Field', 'Param', 'Property'];
// prettier-ignore
const HasCustomAttribute: CodedIndex = [
  'MethodDef', 'Field', 'TypeRef', 'TypeDef', 'Param', 'InterfaceImpl', 'MemberRef', 'Module', 'DeclSecurity',
  'Property', 'Event', 'StandAloneSig', 'ModuleRef', 'TypeSpec', 'Assembly', 'AssemblyRef', 'File', 'ExportedType',
  'ManifestResource', 'GenericParam', 'GenericParamConstraint', 'MethodSpec',
];
const HasFieldMarshal: CodedIndex = ['Field', 'Param'];
const HasDeclSecurity: CodedIndex = ['TypeDef', 'MethodDef', 'Assembly'];
const MemberRefParent: CodedIndex = ['TypeDef', 'TypeRef', 'ModuleRef', 'MethodDef', 'TypeSpec'];
const HasSemantics: CodedIndex = ['Event', 'Property'];
const MethodDefOrRef: CodedIndex = ['MethodDef', 'MemberRef'];
const MemberForwarded: CodedIndex = ['Field', 'MethodDef'];
const Implementation: CodedIndex = ['File', 'AssemblyRef', 'ExportedType'];
const CustomAttributeType: CodedIndex = [null, null, 'MethodDef', 'MemberRef', null];
const ResolutionScope: CodedIndex = ['Module', 'ModuleRef', 'AssemblyRef', 'TypeRef'];
const TypeOrMethodDef: CodedIndex = ['TypeDef', 'MethodDef'];
const HasCustomDebugInformation: CodedIndex = [
  ...HasCustomAttribute,
  ...(['Document', 'LocalScope', 'LocalVariable', 'LocalConstant', 'ImportScope'] as const),
];

const version = { major: 'u16', minor: 'u16', build: 'u16', revision: 'u16' } as const;
const operatingSystem = { platform: 'u32', major: 'u32', minor: 'u32' } as const;

/** The columns of every table, in stored order. */
export const SCHEMA = {
  Module: { generation: 'u16', name: 'string', mvid: 'guid', encId: 'guid', encBaseId: 'guid' },
  TypeRef: { scope: ResolutionScope, name: 'string', namespace: 'string' },
  TypeDef: {
    flags: 'u32',
    name: 'string',
    namespace: 'string',
    extends: TypeDefOrRef,
    fields: 'Field',
    methods: 'MethodDef',
  },
  FieldPtr: { target: 'Field' },
  Field: { flags: 'u16', name: 'string', signature: 'blob' },
  MethodPtr: { target: 'MethodDef' },
  MethodDef: { rva: 'u32', implFlags: 'u16', flags: 'u16', name: 'string', signature: 'blob', parameters: 'Param' },
  ParamPtr: { target: 'Param' },
  Param: { flags: 'u16', sequence: 'u16', name: 'string' },
  InterfaceImpl: { type: 'TypeDef', interface: TypeDefOrRef },
  MemberRef: { parent: MemberRefParent, name: 'string', signature: 'blob' },
  Constant: { elementType: 'u16', parent: HasConstant, value: 'blob' },
  CustomAttribute: { parent: HasCustomAttribute, method: CustomAttributeType, value: 'blob' },
  FieldMarshal: { parent: HasFieldMarshal, nativeType: 'blob' },
  DeclSecurity: { action: 'u16', parent: HasDeclSecurity, permissions: 'blob' },
  ClassLayout: { packing: 'u16', size: 'u32', parent: 'TypeDef' },
  FieldLayout: { offset: 'u32', field: 'Field' },
  StandAloneSig: { signature: 'blob' },
  EventMap: { parent: 'TypeDef', events: 'Event' },
  EventPtr: { target: 'Event' },
  Event: { flags: 'u16', name: 'string', type: TypeDefOrRef },
  PropertyMap: { parent: 'TypeDef', properties: 'Property' },
  PropertyPtr: { target: 'Property' },
  Property: { flags: 'u16', name: 'string', signature: 'blob' },
  MethodSemantics: { semantics: 'u16', method: 'MethodDef', association: HasSemantics },
  MethodImpl: { type: 'TypeDef', body: MethodDefOrRef, declaration: MethodDefOrRef },
  ModuleRef: { name: 'string' },
  TypeSpec: { signature: 'blob' },
  ImplMap: { flags: 'u16', member: MemberForwarded, name: 'string', scope: 'ModuleRef' },
  FieldRva: { rva: 'u32', field: 'Field' },
  EncLog: { token: 'u32', operation: 'u32' },
  EncMap: { token: 'u32' },
  Assembly: { hashAlgorithm: 'u32', ...version, flags: 'u32', publicKey: 'blob', name: 'string', culture: 'string' },
  AssemblyProcessor: { processor: 'u32' },
  AssemblyOs: operatingSystem,
  AssemblyRef: { ...version, flags: 'u32', publicKey: 'blob', name: 'string', culture: 'string', hash: 'blob' },
  AssemblyRefProcessor: { processor: 'u32', assembly: 'AssemblyRef' },
  AssemblyRefOs: { ...operatingSystem, assembly: 'AssemblyRef' },
  File: { flags: 'u32', name: 'string', hash: 'blob' },
  ExportedType: { flags: 'u32', typeDefId: 'u32', name: 'string', namespace: 'string', scope: Implementation },
  ManifestResource: { offset: 'u32', flags: 'u32', name: 'string', implementation: Implementation },
  NestedClass: { nested: 'TypeDef', enclosing: 'TypeDef' },
  GenericParam: { number: 'u16', flags: 'u16', owner: TypeOrMethodDef, name: 'string' },
  MethodSpec: { method: MethodDefOrRef, instantiation: 'blob' },
  GenericParamConstraint: { owner: 'GenericParam', constraint: TypeDefOrRef },
  Document: { name: 'blob', hashAlgorithm: 'guid', hash: 'blob', language: 'guid' },
  MethodDebugInformation: { document: 'Document', sequencePoints: 'blob' },
  LocalScope: {
    method: 'MethodDef',
    imports: 'ImportScope',
    variables: 'LocalVariable',
    constants: 'LocalConstant',
    start: 'u32',
    length: 'u32',
  },
  LocalVariable: { attributes: 'u16', slot: 'u16', name: 'string' },
  LocalConstant: { name: 'string', signature: 'blob' },
  ImportScope: { parent: 'ImportScope', imports: 'blob' },
  StateMachineMethod: { moveNext: 'MethodDef', kickoff: 'MethodDef' },
  CustomDebugInformation: { parent: HasCustomDebugInformation, kind: 'guid', value: 'blob' },
} as const satisfies Record<TableName, Record<string, ColumnType>>;

export type ColumnName<T extends TableName> = keyof (typeof SCHEMA)[T] & string;

/** In edited or emitted metadata, a run of members is a run of rows in these tables, which point at the members. */
export const POINTER_TABLES: Partial<Record<TableName, Extract<TableName, `${string}Ptr`>>> = {
  Field: 'FieldPtr',
  MethodDef: 'MethodPtr',
  Param: 'ParamPtr',
  Event: 'EventPtr',
  Property: 'PropertyPtr',
};

export function tagBits(index: CodedIndex): number {
  return Math.ceil(Math.log2(index.length));
}
