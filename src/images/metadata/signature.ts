import { type Address, prefixedHex } from '../../common/hex.js';
import { LIMITS } from '../../common/limits.js';
import { BlobReader } from './blob-reader.js';
import { ElementType } from './element-type.js';
import { LAST_ROW, makeToken, Table, type Token } from './tokens.js';
import { readWord } from '../../common/bytes.js';

export interface NamedType {
  kind: 'named';
  token: Token;
  isValueType: boolean;
}

/** How the runtime names a type in the signatures of dynamic methods and stubs. */
export interface InternalType {
  kind: 'internal';
  typeHandle: Address;
}

export type CustomModifier = { required: boolean } & ({ token: Token } | { typeHandle: Address });

export type TypeSignature = (
  | { kind: 'primitive'; elementType: ElementType }
  | NamedType
  | InternalType
  | { kind: 'generic'; type: NamedType | InternalType; arguments: TypeSignature[] }
  | { kind: 'szarray' | 'pointer' | 'byref' | 'pinned'; element: TypeSignature }
  | { kind: 'array'; element: TypeSignature; rank: number; sizes: number[]; lowerBounds: number[] }
  | { kind: 'typeParameter' | 'methodParameter'; index: number }
  | { kind: 'functionPointer'; signature: MethodSignature }
) & { modifiers?: CustomModifier[] };

/** The low four bits of a signature's first byte. */
export const CallingConvention = {
  Default: 0,
  C: 1,
  StdCall: 2,
  ThisCall: 3,
  FastCall: 4,
  VarArg: 5,
  Field: 6,
  Locals: 7,
  Property: 8,
  Unmanaged: 9,
  MethodSpec: 10,
  NativeVarArg: 11,
} as const;

export interface MethodSignature {
  callingConvention: number;
  hasThis: boolean;
  explicitThis: boolean;
  genericParameterCount: number;
  returnType: TypeSignature;
  parameters: TypeSignature[];
  /** At a vararg call, the index of the first extra argument. */
  sentinel?: number;
}

const Header = { convention: 0x0f, generic: 0x10, hasThis: 0x20, explicitThis: 0x40 } as const;
const NOT_METHODS: number[] = [CallingConvention.Field, CallingConvention.Locals, CallingConvention.MethodSpec];
const TYPE_TABLES = [Table.TypeDef, Table.TypeRef, Table.TypeSpec];
const HIGHEST_RANK = 32;

// Each parser ignores the bytes after its signature, so a caller that does not know the length may pass more.
// `pointerSize` matters only in a signature that the runtime has made, which may hold type handles.

export function callingConventionOf(blob: Buffer): number {
  return new SignatureReader(blob).u8() & Header.convention;
}

export function parseTypeSignature(blob: Buffer, pointerSize?: 4 | 8): TypeSignature {
  return new SignatureReader(blob, pointerSize).type(0);
}

export function parseFieldSignature(blob: Buffer, pointerSize?: 4 | 8): TypeSignature {
  return afterHeader(blob, CallingConvention.Field, 'a field', pointerSize).type(0);
}

/** Also parses a property's signature, which has the same form. */
export function parseMethodSignature(blob: Buffer, pointerSize?: 4 | 8): MethodSignature {
  return new SignatureReader(blob, pointerSize).method(0);
}

export function parseLocalsSignature(blob: Buffer, pointerSize?: 4 | 8): TypeSignature[] {
  return afterHeader(blob, CallingConvention.Locals, 'local variables', pointerSize).types(0);
}

export function parseMethodSpecSignature(blob: Buffer, pointerSize?: 4 | 8): TypeSignature[] {
  return afterHeader(blob, CallingConvention.MethodSpec, 'type arguments', pointerSize).types(0);
}

function afterHeader(blob: Buffer, convention: number, what: string, pointerSize?: 4 | 8): SignatureReader {
  const reader = new SignatureReader(blob, pointerSize);
  if ((reader.u8() & Header.convention) !== convention) throw reader.damaged(`it does not describe ${what}`);
  return reader;
}

class SignatureReader extends BlobReader {
  constructor(
    blob: Buffer,
    private readonly pointerSize: 4 | 8 = 8,
  ) {
    super(blob, 'the signature');
  }

  method(depth: number): MethodSignature {
    const header = this.u8();
    const callingConvention = header & Header.convention;
    if (NOT_METHODS.includes(callingConvention) || callingConvention > CallingConvention.NativeVarArg) {
      throw this.damaged('it does not describe a method');
    }
    const genericParameterCount = header & Header.generic ? this.unsigned() : 0;
    const parameterCount = this.unsigned();
    const signature: MethodSignature = {
      callingConvention,
      hasThis: (header & Header.hasThis) !== 0,
      explicitThis: (header & Header.explicitThis) !== 0,
      genericParameterCount,
      returnType: this.type(depth),
      parameters: [],
    };
    for (let index = 0; index < parameterCount; index++) {
      if (this.peek() === ElementType.Sentinel) {
        this.u8();
        signature.sentinel = index;
      }
      signature.parameters.push(this.type(depth));
    }
    return signature;
  }

  types(depth: number): TypeSignature[] {
    return this.list(() => this.type(depth));
  }

  type(depth: number): TypeSignature {
    if (depth > LIMITS.typeNesting) throw this.damaged('it is nested too deeply');
    const modifiers: CustomModifier[] = [];
    for (;;) {
      const code = this.u8();
      if (code === ElementType.RequiredModifier || code === ElementType.OptionalModifier) {
        modifiers.push({ required: code === ElementType.RequiredModifier, token: this.typeToken() });
      } else if (code === ElementType.InternalModifier) {
        modifiers.push({ required: this.u8() !== 0, typeHandle: this.typeHandle() });
      } else {
        const type = this.unmodified(code, depth + 1);
        return modifiers.length > 0 ? { ...type, modifiers } : type;
      }
    }
  }

  private unmodified(code: number, depth: number): TypeSignature {
    switch (code) {
      case ElementType.Class:
      case ElementType.ValueType:
        return { kind: 'named', token: this.typeToken(), isValueType: code === ElementType.ValueType };
      case ElementType.Internal:
        return { kind: 'internal', typeHandle: this.typeHandle() };
      case ElementType.GenericInst: {
        const type = this.type(depth);
        if (type.kind !== 'named' && type.kind !== 'internal') throw this.damaged('it instantiates no named type');
        return { kind: 'generic', type, arguments: this.types(depth) };
      }
      case ElementType.SzArray:
        return { kind: 'szarray', element: this.type(depth) };
      case ElementType.Ptr:
        return { kind: 'pointer', element: this.type(depth) };
      case ElementType.ByRef:
        return { kind: 'byref', element: this.type(depth) };
      case ElementType.Pinned:
        return { kind: 'pinned', element: this.type(depth) };
      case ElementType.Array:
        return this.array(depth);
      case ElementType.Var:
        return { kind: 'typeParameter', index: this.unsigned() };
      case ElementType.MVar:
        return { kind: 'methodParameter', index: this.unsigned() };
      case ElementType.FnPtr:
        return { kind: 'functionPointer', signature: this.method(depth) };
      case ElementType.TypedByRef:
      case ElementType.I:
      case ElementType.U:
      case ElementType.Object:
        return { kind: 'primitive', elementType: code };
      default:
        if (code < ElementType.Void || code > ElementType.String) throw this.damaged(`${prefixedHex(code)} is no type`);
        return { kind: 'primitive', elementType: code as ElementType };
    }
  }

  private array(depth: number): TypeSignature {
    const element = this.type(depth);
    const rank = this.unsigned();
    if (rank === 0 || rank > HIGHEST_RANK) throw this.damaged(`an array has rank ${rank}`);
    const sizes = this.list(() => this.unsigned());
    return { kind: 'array', element, rank, sizes, lowerBounds: this.list(() => this.signed()) };
  }

  private typeToken(): Token {
    const coded = this.unsigned();
    const table = TYPE_TABLES.at(coded & 3);
    if (table === undefined || coded >>> 2 > LAST_ROW) throw this.damaged('it holds a token of no type');
    return makeToken(table, coded >>> 2);
  }

  private typeHandle(): Address {
    return readWord(this.bytes(this.pointerSize), 0, this.pointerSize);
  }
}
