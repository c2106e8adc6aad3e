// The metadata that a Native AOT program keeps for reflection and stack traces. The records are those of
// tools/Common/Internal/Metadata/NativeFormat/Generator/SchemaDef.cs in dotnet/runtime's src/coreclr.
import type { AssemblyName } from '../metadata/records.js';
import { damagedTables, NativeReader } from './reader.js';

const SIGNATURE = 0xdeaddffd;
const HAS_THIS = 0x20;

export const Kind = {
  array: 0x01,
  byRef: 0x02,
  functionPointer: 0x25,
  memberReference: 0x27,
  methodVariable: 0x2c,
  modified: 0x2d,
  namespace: 0x2f,
  namespaceReference: 0x30,
  pointer: 0x32,
  vector: 0x37,
  scope: 0x38,
  scopeReference: 0x39,
  type: 0x3a,
  instantiation: 0x3c,
  typeReference: 0x3d,
  typeSpecification: 0x3e,
  typeVariable: 0x3f,
} as const;

export interface Handle {
  readonly kind: number;
  readonly offset: number;
}

/** A type or a namespace, with the type, namespace or assembly that holds it. */
export interface NamedRecord {
  readonly name: string;
  readonly parent: Handle;
}

export interface TypeDetails {
  readonly nestedTypes: readonly number[];
  readonly genericParameters: readonly number[];
  readonly attributes: readonly number[];
}

export class NativeMetadata {
  /** `kindBits` is how many bits of a handle tell its kind. */
  constructor(
    private readonly bytes: Buffer,
    private readonly kindBits: number,
  ) {
    if (this.at(0).i32() >>> 0 !== SIGNATURE) throw damagedTables();
  }

  /** Tables outside the metadata put the kind in the high bits, and records put it in the low ones. */
  handleOfToken(token: number): Handle {
    return { kind: token >>> (32 - this.kindBits), offset: (token << this.kindBits) >>> this.kindBits };
  }

  scopes(): number[] {
    return this.at(4).list();
  }

  assemblyName({ kind, offset }: Handle): AssemblyName {
    const reader = this.at(offset).skipNumbers(1);
    const name = this.text(reader.unsigned());
    reader.skipNumbers(kind === Kind.scope ? 1 : 0);
    const version = Array.from({ length: 4 }, () => reader.unsigned()).join('.');
    return { name, version, publicKey: reader.blob(), culture: this.text(reader.unsigned()) };
  }

  rootNamespace(scope: number): number {
    const reader = this.at(scope).skipNumbers(7);
    reader.blob();
    return reader.skipNumbers(1).unsigned();
  }

  namespaceMembers(namespace: number): { types: number[]; namespaces: number[] } {
    const reader = this.at(namespace).skipNumbers(2);
    const [types, , namespaces] = [reader.list(), reader.list(), reader.list()];
    return { types, namespaces };
  }

  named({ kind, offset }: Handle): NamedRecord {
    const reader = this.at(offset);
    if (kind !== Kind.type) return { parent: this.handle(reader.unsigned()), name: this.text(reader.unsigned()) };
    const [namespace, name] = [reader.skipNumbers(2).unsigned(), this.text(reader.unsigned())];
    const enclosing = reader.skipNumbers(2).unsigned();
    return { name, parent: enclosing ? { kind, offset: enclosing } : { kind: Kind.namespace, offset: namespace } };
  }

  /** For a type. A search decodes no text this way. */
  isNamed({ kind, offset }: Handle, name: string): boolean {
    const reader = this.at(
      this.at(offset)
        .skipNumbers(kind === Kind.type ? 3 : 1)
        .unsigned(),
    );
    const length = reader.unsigned();
    return length === name.length && this.bytes.toString('latin1', reader.at, reader.at + length) === name;
  }

  typeFlags(type: number): number {
    return this.at(type).unsigned();
  }

  typeDetails(type: number): TypeDetails {
    const reader = this.at(type).skipNumbers(7);
    const [nestedTypes, , , , , genericParameters, , attributes] = Array.from({ length: 8 }, () => reader.list());
    return { nestedTypes, genericParameters, attributes };
  }

  genericParameterName(parameter: number): string {
    return this.text(this.at(parameter).skipNumbers(3).unsigned());
  }

  attributeType(attribute: number): Handle {
    const { kind, offset } = this.handle(this.at(attribute).unsigned());
    if (kind === Kind.memberReference) return this.handle(this.at(offset).unsigned());
    return { kind: Kind.type, offset: this.at(offset).skipNumbers(1).unsigned() };
  }

  /** The offsets of its name and its signature. */
  method(method: number): { name: number; signature: number } {
    const reader = this.at(method).skipNumbers(2);
    return { name: reader.unsigned(), signature: reader.unsigned() };
  }

  methodSignature(signature: number): { hasThis: boolean; parameters: Handle[] } {
    const reader = this.at(signature);
    const hasThis = (reader.unsigned() & HAS_THIS) !== 0;
    const parameters = reader.skipNumbers(2).list();
    return { hasThis, parameters: parameters.map((each) => this.handle(each)) };
  }

  /** The type that a specification, an array, a pointer, a byref or an instantiation is made from. */
  innerType({ kind, offset }: Handle): Handle {
    // A modified type begins with a byte for a flag, and the modifier.
    const reader = kind === Kind.modified ? this.at(offset + 1).skipNumbers(1) : this.at(offset);
    return this.handle(reader.unsigned());
  }

  typeArguments(instantiation: number): Handle[] {
    const handles = this.at(instantiation).skipNumbers(1).list();
    return handles.map((each) => this.handle(each));
  }

  rank(array: number): number {
    return this.at(array).skipNumbers(1).signed();
  }

  variableNumber(variable: number): number {
    return this.at(variable).signed();
  }

  text(offset: number): string {
    return offset === 0 ? '' : this.at(offset).blob().toString('utf8');
  }

  private handle(stored: number): Handle {
    return { kind: stored & ((1 << this.kindBits) - 1), offset: stored >>> this.kindBits };
  }

  private at(offset: number): NativeReader {
    return new NativeReader(this.bytes, offset);
  }
}
