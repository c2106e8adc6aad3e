import { ifReadable } from '../../common/errors.js';
import { type Address, hex, prefixedHex } from '../../common/hex.js';
import { ElementType } from '../metadata/element-type.js';
import { type Metadata, qualifiedName } from '../metadata/metadata.js';
import {
  CallingConvention,
  callingConventionOf,
  type CustomModifier,
  type MethodSignature,
  parseFieldSignature,
  parseLocalsSignature,
  parseMethodSignature,
  parseMethodSpecSignature,
  parseTypeSignature,
  type TypeSignature,
} from '../metadata/signature.js';
import { Table, tableOf, type Token, USER_STRING } from '../metadata/tokens.js';

/** What gives names to the tokens and type handles in a signature. Those it cannot name stay numbers. */
export interface NameSources {
  metadata?: Metadata;
  /** The size of a type handle in a signature. */
  pointerSize?: 4 | 8;
  typeHandleName?: (typeHandle: Address) => string | undefined;
}

const PRIMITIVES: Partial<Record<ElementType, string>> = {
  [ElementType.Void]: 'void',
  [ElementType.Boolean]: 'bool',
  [ElementType.Char]: 'char',
  [ElementType.I1]: 'int8',
  [ElementType.U1]: 'uint8',
  [ElementType.I2]: 'int16',
  [ElementType.U2]: 'uint16',
  [ElementType.I4]: 'int32',
  [ElementType.U4]: 'uint32',
  [ElementType.I8]: 'int64',
  [ElementType.U8]: 'uint64',
  [ElementType.R4]: 'float32',
  [ElementType.R8]: 'float64',
  [ElementType.String]: 'string',
  [ElementType.TypedByRef]: 'typedref',
  [ElementType.I]: 'native int',
  [ElementType.U]: 'native uint',
  [ElementType.Object]: 'object',
};

const CONVENTIONS: Partial<Record<number, string>> = {
  [CallingConvention.C]: 'unmanaged cdecl ',
  [CallingConvention.StdCall]: 'unmanaged stdcall ',
  [CallingConvention.ThisCall]: 'unmanaged thiscall ',
  [CallingConvention.FastCall]: 'unmanaged fastcall ',
  [CallingConvention.VarArg]: 'vararg ',
  [CallingConvention.Unmanaged]: 'unmanaged ',
  [CallingConvention.NativeVarArg]: 'unmanaged vararg ',
};

const SUFFIXES = { szarray: '[]', pointer: '*', byref: '&', pinned: ' pinned' } as const;
const PLAIN_NAME = /^(?:\.c?ctor|[\p{L}_$@?`][\p{L}\p{N}_$@?`.]*)$/u;
const GLOBAL_TYPE: Token = 0x02000001;

/** Writes types, signatures and tokens as IL assembler does: `instance void [System.Runtime]System.Object::.ctor()`. */
export class IldasmFormatter {
  private openTypeSpecs = 0;

  constructor(private readonly sources: NameSources) {}

  /** Any token that IL can hold. One that cannot be read comes out as `TOKEN 0a000012`. */
  token(token: Token): string {
    const { metadata } = this.sources;
    return (metadata && ifReadable(() => this.resolve(metadata, token))) ?? unresolved(token);
  }

  /** A signature blob of any kind, such as a `calli`'s. */
  signature(blob: Buffer): string {
    switch (callingConventionOf(blob)) {
      case CallingConvention.Field:
        return this.type(parseFieldSignature(blob, this.sources.pointerSize));
      case CallingConvention.Locals:
        return `(${this.locals(blob).join(', ')})`;
      case CallingConvention.MethodSpec:
        return this.typeArguments(parseMethodSpecSignature(blob, this.sources.pointerSize));
      default:
        return this.method(parseMethodSignature(blob, this.sources.pointerSize), '');
    }
  }

  /** The type of each local variable, by slot. */
  locals(blob: Buffer): string[] {
    return parseLocalsSignature(blob, this.sources.pointerSize).map((type) => this.type(type));
  }

  type(type: TypeSignature): string {
    // A modifier applies to all that follows it in the blob, so the first one is written last.
    const modifiers = type.modifiers?.map((modifier) => this.modifier(modifier)).reverse() ?? [];
    return [this.unmodified(type), ...modifiers].join(' ');
  }

  private unmodified(type: TypeSignature): string {
    switch (type.kind) {
      case 'primitive':
        return PRIMITIVES[type.elementType] ?? prefixedHex(type.elementType);
      case 'named':
        return `${type.isValueType ? 'valuetype' : 'class'} ${this.token(type.token)}`;
      case 'internal':
        return this.typeHandle(type.typeHandle);
      case 'generic':
        return this.type(type.type) + this.typeArguments(type.arguments);
      case 'array':
        return `${this.type(type.element)}[${arrayShape(type.rank, type.sizes, type.lowerBounds)}]`;
      case 'typeParameter':
        return `!${type.index}`;
      case 'methodParameter':
        return `!!${type.index}`;
      case 'functionPointer':
        return `method ${this.method(type.signature, ' *')}`;
      default:
        return this.type(type.element) + SUFFIXES[type.kind];
    }
  }

  private modifier(modifier: CustomModifier): string {
    const name = 'token' in modifier ? this.token(modifier.token) : this.typeHandle(modifier.typeHandle);
    return `${modifier.required ? 'modreq' : 'modopt'}(${name})`;
  }

  private typeHandle(typeHandle: Address): string {
    return ifReadable(() => this.sources.typeHandleName?.(typeHandle)) ?? `MT ${hex(typeHandle)}`;
  }

  private typeArguments(types: TypeSignature[]): string {
    return `<${types.map((type) => this.type(type)).join(',')}>`;
  }

  private method(signature: MethodSignature, name: string): string {
    const parameters = signature.parameters.map((type) => this.type(type));
    if (signature.sentinel !== undefined) parameters.splice(signature.sentinel, 0, '...');
    const instance = (signature.hasThis ? 'instance ' : '') + (signature.explicitThis ? 'explicit ' : '');
    const convention = CONVENTIONS[signature.callingConvention] ?? '';
    return `${instance}${convention}${this.type(signature.returnType)}${name}(${parameters.join(', ')})`;
  }

  private resolve(metadata: Metadata, token: Token): string | undefined {
    switch (tableOf(token)) {
      case Table.TypeDef:
      case Table.TypeRef:
        return typeName(metadata, token);
      case Table.TypeSpec:
        return this.typeSpec(metadata.typeSpec(token));
      case Table.Field:
      case Table.MethodDef:
      case Table.MemberRef:
        return this.member(metadata, token);
      case Table.MethodSpec: {
        const { method, instantiation } = metadata.methodSpec(token);
        return this.member(metadata, method, parseMethodSpecSignature(instantiation));
      }
      case Table.ModuleRef:
        return scopeName(metadata, token);
      case Table.StandAloneSig:
        return this.signature(metadata.standAloneSignature(token));
      case USER_STRING:
        return JSON.stringify(metadata.userString(token));
      default:
        return undefined;
    }
  }

  /** A modifier may name a further TypeSpec. Stopping there keeps cycles and fan-out in damaged data small. */
  private typeSpec(blob: Buffer): string | undefined {
    if (this.openTypeSpecs > 1) return undefined;
    this.openTypeSpecs++;
    try {
      return this.type(parseTypeSignature(blob));
    } finally {
      this.openTypeSpecs--;
    }
  }

  private member(metadata: Metadata, token: Token, typeArguments?: TypeSignature[]): string {
    const { parent, name, signature } =
      tableOf(token) === Table.MemberRef
        ? metadata.memberRef(token)
        : {
            ...(tableOf(token) === Table.Field ? metadata.field(token) : metadata.method(token)),
            parent: metadata.declaringType(token),
          };
    // The parent of a vararg call is the method itself.
    const owner = tableOf(parent) === Table.MethodDef ? metadata.declaringType(parent) : parent;
    const fullName = ` ${owner === GLOBAL_TYPE ? '' : `${this.token(owner)}::`}${quoted(name)}`;
    if (callingConventionOf(signature) === CallingConvention.Field) return this.signature(signature) + fullName;
    const method = parseMethodSignature(signature);
    const arity = method.genericParameterCount > 0 ? `<[${method.genericParameterCount}]>` : '';
    return this.method(method, fullName + (typeArguments ? this.typeArguments(typeArguments) : arity));
  }
}

function unresolved(token: Token): string {
  return `TOKEN ${hex(token, 8)}`;
}

function typeName(metadata: Metadata, token: Token): string {
  const chain = metadata.nesting(token);
  const isReference = tableOf(token) === Table.TypeRef;
  const records = chain.map((link) => (isReference ? metadata.typeRef(link) : metadata.typeDef(link)));
  const scope = isReference ? scopeName(metadata, metadata.typeRef(chain[0]).scope) : '';
  return scope + records.map(({ namespace, name }) => qualifiedName(namespace, quoted(name))).join('/');
}

function scopeName(metadata: Metadata, scope: Token): string {
  if (tableOf(scope) === Table.AssemblyRef) return `[${quoted(metadata.assemblyRef(scope).name)}]`;
  return tableOf(scope) === Table.ModuleRef ? `[.module ${quoted(metadata.moduleRefName(scope))}]` : '';
}

function quoted(name: string): string {
  return PLAIN_NAME.test(name) ? name : `'${name.replace(/['\\]/g, '\\$&')}'`;
}

function arrayShape(rank: number, sizes: number[], lowerBounds: number[]): string {
  const dimensions = Array.from({ length: rank }, (_, index) => {
    const size = sizes.at(index);
    const low = lowerBounds.at(index);
    if (size === undefined) return low === undefined ? '' : `${low}...`;
    return low ? `${low}...${low + size - 1}` : String(size);
  });
  // `[]` would be a vector, which is another type.
  return dimensions.join(',') || '...';
}
