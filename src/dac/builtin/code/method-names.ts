import { DataError, ifReadable } from '../../../common/errors.js';
import { type Address, prefixedHex } from '../../../common/hex.js';
import { lazy } from '../../../common/memo.js';
import { ElementType } from '../../../images/metadata/element-type.js';
import { type Metadata, qualifiedName } from '../../../images/metadata/metadata.js';
import {
  CallingConvention,
  type MethodSignature,
  parseMethodSignature,
  type TypeSignature,
} from '../../../images/metadata/signature.js';
import { Table, tableOf } from '../../../images/metadata/tokens.js';
import { PRIMITIVE_NAMES } from '../../shared/primitive-names.js';
import type { BuiltinModules } from '../modules.js';
import type { Structs } from '../../layout/structs.js';
import { typeDescOf, type TypeHandle } from '../types/method-tables.js';
import type { SignatureScope } from '../types/type-resolver.js';
import type { BuiltinTypes } from '../types/types.js';
import { ilStubName } from './il-stub-names.js';
import type { MethodDesc, MethodDescs } from './method-descs.js';

/** An array's methods are in this order after the virtual methods. All later slots are constructors. */
const ARRAY_METHODS = ['Get', 'Set', 'Address'];

/** Spells methods as the runtime does. Throws DataError where metadata is missing. */
export class MethodNames {
  constructor(
    private readonly structs: Structs,
    private readonly descs: MethodDescs,
    private readonly types: BuiltinTypes,
    private readonly modules: BuiltinModules,
  ) {}

  /** Primitives go without their namespace. */
  private readonly shortNames = lazy(() => {
    const names = Object.keys(PRIMITIVE_NAMES).map((elementType) => primitiveName(Number(elementType)));
    return new Map(names.map((name) => [`System.${name}`, name]));
  });

  fullName(method: MethodDesc): string {
    const { names } = this.types;
    if (method.kind === 'dynamic') return this.dynamicName(method);
    const owner = names.name(method.methodTable);
    const scope = this.scopeOf(method);
    const instantiation = method.isGenericDefinition ? '' : names.instantiation(scope.methodArguments ?? []);
    return `${owner}.${this.simpleName(method)}${instantiation}${this.parameters(this.signatureOf(method), scope)}`;
  }

  simpleName({ address, kind, isIlStub, module, methodTable, slot, token }: MethodDesc): string {
    const { structs } = this;
    if (kind === 'dynamic') {
      const read = (): string =>
        structs.memory.terminatedUtf8(structs.pointer(address, 'DynamicMethodDesc.MethodName'));
      return isIlStub ? (ifReadable(read) ?? ilStubName(structs, address)) : read();
    }
    if (kind === 'array') return ARRAY_METHODS[slot - structs.u16(methodTable, 'MethodTable.NumVirtuals')] ?? '.ctor';
    return this.metadata(module).method(token).name;
  }

  signatureOf(method: MethodDesc): MethodSignature {
    const stored = this.descs.storedSignature(method);
    return parseMethodSignature(
      stored ?? this.metadata(method.module).method(method.token).signature,
      this.structs.pointerSize,
    );
  }

  scopeOf(method: MethodDesc): SignatureScope {
    const { tables } = this.types;
    const { module, methodTable, kind } = method;
    return {
      module,
      typeArguments: kind === 'array' ? [tables.element(methodTable)] : tables.typeArguments(methodTable),
      methodArguments: this.descs.instantiation(method),
    };
  }

  /** A mini dump lacks the signature of a DynamicMethod. The DAC too then gives the name alone. */
  private dynamicName(method: MethodDesc): string {
    const parameters = ifReadable(() => this.parameters(this.signatureOf(method), this.scopeOf(method))) ?? '';
    return `${method.isIlStub ? 'ILStubClass' : 'DynamicClass'}.${this.simpleName(method)}${parameters}`;
  }

  private parameters({ parameters, callingConvention }: MethodSignature, scope: SignatureScope): string {
    const names = parameters.map((parameter) => this.signatureType(parameter, scope));
    if (callingConvention === CallingConvention.VarArg) names.push('...');
    return `(${names.join(', ')})`;
  }

  private signatureType(type: TypeSignature, scope: SignatureScope): string {
    const nameOf = (inner: TypeSignature): string => this.signatureType(inner, scope);
    switch (type.kind) {
      case 'primitive':
        return primitiveName(type.elementType);
      case 'named':
        return this.tokenName(scope.module, type.token);
      case 'internal':
        return this.internalName(type.typeHandle);
      case 'generic':
        return `${nameOf(type.type)}<${type.arguments.map(nameOf).join(',')}>`;
      case 'typeParameter':
        return this.argumentName(scope.typeArguments.at(type.index)) ?? `!${type.index}`;
      case 'methodParameter':
        return this.argumentName(scope.methodArguments?.at(type.index)) ?? `!!${type.index}`;
      case 'szarray':
        return `${nameOf(type.element)}[]`;
      case 'array':
        return nameOf(type.element) + brackets(type.rank);
      case 'pointer':
        return `${nameOf(type.element)}*`;
      case 'byref':
        return `${nameOf(type.element)} ByRef`;
      case 'pinned':
        return nameOf(type.element);
      case 'functionPointer':
        return `${nameOf(type.signature.returnType)} ${this.parameters(type.signature, scope)}`;
    }
  }

  private argumentName(handle: TypeHandle | undefined): string | undefined {
    if (!handle) return undefined;
    // The full name is bounded, so having one shows that the recursion below ends.
    this.types.names.name(handle);
    return this.loadedType(handle);
  }

  private loadedType(handle: TypeHandle): string {
    const { tables, names } = this.types;
    const typeDesc = typeDescOf(handle);
    if (typeDesc !== undefined) {
      const kind = tables.storedAs(handle);
      if (kind === ElementType.Var || kind === ElementType.MVar) {
        return `${kind === ElementType.Var ? '!' : '!!'}${this.structs.u32(typeDesc, 'TypeVarTypeDesc.Index')}`;
      }
      if (kind !== ElementType.Ptr) return names.name(handle);
      return `${this.loadedType(this.structs.pointer(typeDesc, 'ParamTypeDesc.TypeArg'))}*`;
    }
    if (tables.isArray(handle)) return this.loadedType(tables.element(handle)) + brackets(tables.rank(handle));
    const name = this.tokenName(tables.module(handle), tables.token(handle));
    const typeArguments = tables.typeArguments(handle).map((argument) => this.loadedType(argument));
    return typeArguments.length > 0 ? `${name}<${typeArguments.join(',')}>` : (this.shortNames().get(name) ?? name);
  }

  private internalName(handle: TypeHandle): string {
    const { tables, names } = this.types;
    if (typeDescOf(handle) !== undefined || tables.isArray(handle)) return names.name(handle);
    return this.tokenName(tables.module(handle), tables.token(handle));
  }

  /** A nested type goes without the types around it. */
  private tokenName(module: Address, token: number): string {
    if (tableOf(token) === Table.TypeSpec) return '';
    const metadata = this.metadata(module);
    const { namespace, name } = tableOf(token) === Table.TypeRef ? metadata.typeRef(token) : metadata.typeDef(token);
    return qualifiedName(namespace, name);
  }

  private metadata(module: Address): Metadata {
    const metadata = this.modules.metadata(module);
    if (!metadata) throw new DataError(`the dump lacks the metadata of module ${prefixedHex(module)}`);
    return metadata;
  }
}

function primitiveName(elementType: number): string {
  const isClass = elementType === ElementType.String || elementType === ElementType.Object;
  return (isClass ? 'System.' : '') + PRIMITIVE_NAMES[elementType];
}

function brackets(rank: number): string {
  return `[${','.repeat(Math.max(0, rank - 1))}]`;
}
