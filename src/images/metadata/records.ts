import type { Token } from './tokens.js';

export interface AssemblyName {
  name: string;
  /** Four numbers with dots. */
  version: string;
  /** Empty for the neutral culture. */
  culture: string;
  /** Empty if unsigned. A reference mostly holds the key's 8-byte token in its place. */
  publicKey: Buffer;
}

export interface TypeDefRecord {
  name: string;
  namespace: string;
  flags: number;
  /** A TypeDef, TypeRef or TypeSpec; 0 for System.Object and interfaces. */
  extends: Token;
}

export interface TypeRefRecord {
  name: string;
  namespace: string;
  /** An AssemblyRef, ModuleRef or Module; the enclosing TypeRef of a nested type; 0 for an exported type. */
  scope: Token;
}

export interface FieldRecord {
  name: string;
  flags: number;
  signature: Buffer;
}

export interface MethodRecord extends FieldRecord {
  implFlags: number;
  /** 0 for a method with no body. */
  rva: number;
}

export interface MemberRefRecord {
  /** A TypeDef, TypeRef or TypeSpec; a ModuleRef for a global member; a MethodDef for a vararg call. */
  parent: Token;
  name: string;
  signature: Buffer;
}

export interface MethodSpecRecord {
  /** A MethodDef or MemberRef. */
  method: Token;
  instantiation: Buffer;
}

export interface ConstantRecord {
  elementType: number;
  bytes: Buffer;
}

export interface CustomAttribute {
  typeName: string;
  value: Buffer;
}
