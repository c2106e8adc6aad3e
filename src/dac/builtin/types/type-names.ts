import { DataError } from '../../../common/errors.js';
import { type Address, prefixedHex } from '../../../common/hex.js';
import { LIMITS } from '../../../common/limits.js';
import { ElementType } from '../../../images/metadata/element-type.js';
import type { Metadata } from '../../../images/metadata/metadata.js';
import type { BuiltinModules } from '../modules.js';
import type { Structs } from '../../layout/structs.js';
import { continuationName } from './continuations.js';
import { type MethodTables, typeDescOf, type TypeHandle } from './method-tables.js';

const LONGEST_NAME = 1 << 20;
const MOST_PARAMETERS = 1024;

/** Spells types as the runtime does. Throws DataError where metadata is missing. */
export class TypeNames {
  private readonly names = new Map<TypeHandle, string>();

  constructor(
    private readonly structs: Structs,
    private readonly tables: MethodTables,
    private readonly modules: BuiltinModules,
  ) {}

  name(handle: TypeHandle, depth = 0): string {
    let name = this.names.get(handle);
    if (name === undefined) {
      if (depth > LIMITS.typeNesting) throw damaged(handle);
      const typeDesc = typeDescOf(handle);
      name = typeDesc === undefined ? this.methodTableName(handle, depth + 1) : this.typeDescName(typeDesc, depth + 1);
      if (name.length > LONGEST_NAME) throw damaged(handle);
      // Only the names that are parts of other names are cached, because only those are asked for repeatedly.
      if (depth > 0) this.names.set(handle, name);
    }
    return name;
  }

  /** `[[System.String, System.Private.CoreLib],[…]]`, as it follows the name of a generic type or method. */
  instantiation(typeArguments: readonly TypeHandle[], depth = 0): string {
    const qualified = typeArguments.map((argument) => {
      const name = this.name(argument, depth);
      const kind = typeDescOf(argument) === undefined ? ElementType.Class : this.tables.storedAs(argument);
      return kind === ElementType.Var || kind === ElementType.MVar ? name : `[${name}, ${this.assemblyName(argument)}]`;
    });
    return qualified.length === 0 ? '' : `[${qualified.join(',')}]`;
  }

  private methodTableName(methodTable: Address, depth: number): string {
    const { tables } = this;
    if (methodTable === tables.free()) return 'Free';
    if (tables.isContinuation(methodTable)) return continuationName(this.structs, methodTable);
    if (tables.isArray(methodTable)) {
      const dimensions = tables.isVector(methodTable)
        ? ''
        : ','.repeat(Math.max(0, tables.rank(methodTable) - 1)) || '*';
      return `${this.name(tables.element(methodTable), depth)}[${dimensions}]`;
    }
    const name = this.definitionName(this.metadata(tables.module(methodTable)), tables.token(methodTable), depth);
    return tables.isGenericDefinition(methodTable)
      ? name
      : name + this.instantiation(tables.typeArguments(methodTable), depth);
  }

  private definitionName(metadata: Metadata, token: number, depth: number): string {
    if (depth > LIMITS.typeNesting) throw damaged(token);
    const { namespace, name } = metadata.typeDef(token);
    const own = (namespace ? `${namespace}.${name}` : name).replace(/[,[\]&*+\\]/g, '\\$&');
    const enclosing = metadata.enclosingType(token);
    return enclosing ? `${this.definitionName(metadata, enclosing, depth + 1)}+${own}` : own;
  }

  private typeDescName(typeDesc: Address, depth: number): string {
    const { structs } = this;
    const kind = structs.u8(typeDesc, 'TypeDesc.TypeAndFlags');
    if (kind === ElementType.Var || kind === ElementType.MVar) {
      const metadata = this.metadata(structs.pointer(typeDesc, 'TypeVarTypeDesc.Module'));
      return metadata.genericParameterName(structs.u32(typeDesc, 'TypeVarTypeDesc.Token'));
    }
    if (kind === ElementType.FnPtr) {
      const length = Math.min(structs.u32(typeDesc, 'FnPtrTypeDesc.NumArgs'), MOST_PARAMETERS) + 1;
      const [result, ...parameters] = Array.from({ length }, (_, index) =>
        this.name(structs.pointer(typeDesc + index * structs.pointerSize, 'FnPtrTypeDesc.RetAndArgTypes'), depth),
      );
      return `${result}(${parameters.join(', ')})`;
    }
    const suffix = kind === ElementType.Ptr ? '*' : kind === ElementType.ByRef ? '&' : '';
    return this.name(structs.pointer(typeDesc, 'ParamTypeDesc.TypeArg'), depth) + suffix;
  }

  /** Called after `name`, which has shown that the chain of element types ends. */
  private assemblyName(handle: TypeHandle): string {
    const { structs } = this;
    const typeDesc = typeDescOf(handle);
    if (typeDesc === undefined) return this.modules.assemblyName(this.tables.module(handle));
    switch (structs.u8(typeDesc, 'TypeDesc.TypeAndFlags')) {
      case ElementType.Var:
      case ElementType.MVar:
        return this.modules.assemblyName(structs.pointer(typeDesc, 'TypeVarTypeDesc.Module'));
      case ElementType.FnPtr:
        return this.modules.assemblyName(structs.pointer(typeDesc, 'FnPtrTypeDesc.LoaderModule'));
      default:
        return this.assemblyName(structs.pointer(typeDesc, 'ParamTypeDesc.TypeArg'));
    }
  }

  private metadata(module: Address): Metadata {
    const metadata = this.modules.metadata(module);
    if (!metadata) throw new DataError(`the dump lacks the metadata of module ${prefixedHex(module)}`);
    return metadata;
  }
}

function damaged(type: number): DataError {
  return new DataError(`the name of type ${prefixedHex(type)} has no end`);
}
