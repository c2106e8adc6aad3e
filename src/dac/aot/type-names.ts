import { DataError } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { LIMITS } from '../../common/limits.js';
import { ElementType } from '../../images/metadata/element-type.js';
import { BOUNDS_PER_DIMENSION, objectLayoutOf } from '../layout/object-layout.js';
import type { Definition } from './program/definitions.js';
import type { Sources } from './sources.js';
import { DescribedTypes } from './symbols/described-types.js';

const LONGEST_NAME = 1 << 20;
const HIGHEST_RANK = 32;

/** A method table, or the mangled name of a type that may have none. */
type TypeKey = Address | string;

export interface TypeIdentity {
  /** For an array, that of its innermost element. */
  readonly definition: Definition;
  /** In the runtime's spelling. */
  readonly name: string;
}

/** Tells what a type is: by the program's metadata, and where that fails by its symbols. */
export class TypeNames {
  private readonly known = new Map<TypeKey, TypeIdentity>();

  constructor(private readonly sources: Sources) {}

  /** Throws DataError for a type that neither names. */
  identify(type: TypeKey, depth = 0): TypeIdentity {
    let identity = this.known.get(type);
    if (identity) return identity;
    if (depth > LIMITS.typeNesting) throw new DataError('the name of a type has no end');
    const isInMemory = typeof type === 'number' && !DescribedTypes.isMadeUp(type);
    identity = (isInMemory ? this.ofMethodTable(type, depth + 1) : undefined) ?? this.ofSymbol(type, depth + 1);
    if (identity.name.length > LONGEST_NAME) throw new DataError('the name of a type has no end');
    this.known.set(type, identity);
    return identity;
  }

  /** Without its name, which takes longer. */
  definitionOf(type: Address): Definition {
    const { tables, definitions } = this.sources;
    const isPlain = !DescribedTypes.isMadeUp(type) && !tables.isParameterized(type);
    const definition = isPlain ? definitions.ofMethodTable(tables.instantiation(type)?.definition ?? type) : undefined;
    return definition ?? this.identify(type).definition;
  }

  rank(array: Address): number {
    const { tables, program } = this.sources;
    const bounds = tables.baseSize(array) - objectLayoutOf(program.memory).smallest;
    return Math.min(Math.max(1, Math.floor(bounds / BOUNDS_PER_DIMENSION)), HIGHEST_RANK);
  }

  private ofMethodTable(methodTable: Address, depth: number): TypeIdentity | undefined {
    const { tables, definitions } = this.sources;
    const kind = tables.elementType(methodTable);
    if (kind === ElementType.FnPtr)
      return { ...this.identify(definitions.coreType('System.IntPtr'), depth), name: 'delegate*' };
    if (tables.isParameterized(methodTable)) {
      const dimensions = kind === ElementType.Array ? ','.repeat(this.rank(methodTable) - 1) || '*' : '';
      const suffix = kind === ElementType.Ptr ? '*' : kind === ElementType.ByRef ? '&' : `[${dimensions}]`;
      return this.suffixed(tables.related(methodTable), suffix, depth);
    }
    const generic = tables.instantiation(methodTable);
    const definition = generic
      ? this.identify(generic.definition, depth).definition
      : definitions.ofMethodTable(methodTable);
    return definition && this.instantiated(definition, generic?.typeArguments ?? [], depth);
  }

  private ofSymbol(type: TypeKey, depth: number): TypeIdentity {
    const symbols = this.sources.requireSymbols();
    const methodTable = typeof type === 'string' ? symbols.debug.symbols().methodTables.get(type) : undefined;
    if (methodTable) return this.identify(methodTable, depth);
    const mangled = typeof type === 'string' ? type : symbols.mangledName(type);
    if (mangled === undefined) throw new DataError(`the type at ${prefixedHex(Number(type))} has no name`);
    const parsed = symbols.names.parse(mangled);
    return 'suffix' in parsed
      ? this.suffixed(parsed.element, parsed.suffix, depth)
      : this.instantiated(parsed.definition, parsed.typeArguments, depth);
  }

  private suffixed(element: TypeKey, suffix: string, depth: number): TypeIdentity {
    const { definition, name } = this.identify(element, depth);
    return { definition, name: name + suffix };
  }

  private instantiated(definition: Definition, typeArguments: readonly TypeKey[], depth: number): TypeIdentity {
    const qualified = typeArguments
      .map((argument) => this.identify(argument, depth))
      .map(({ name, definition: { assembly } }) => `[${name}, ${assembly.identity.name}]`);
    const name = definition.fullName.replace(/[,[\]&*\\]/g, '\\$&');
    return { definition, name: qualified.length === 0 ? name : `${name}[${qualified.join(',')}]` };
  }
}
