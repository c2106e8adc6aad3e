import type { Address } from '../../../common/hex.js';
import { lazy, memoize } from '../../../common/memo.js';
import type { TypeSignature } from '../../../images/metadata/signature.js';
import { rowOf, Table, tableOf } from '../../../images/metadata/tokens.js';
import { PRIMITIVE_NAMES } from '../../shared/primitive-names.js';
import type { BuiltinModules } from '../modules.js';
import type { Structs } from '../../layout/structs.js';
import { ConstructedTypes } from './constructed-types.js';
import { type MethodTables, typeDescOf, type TypeHandle } from './method-tables.js';

const LONGEST_FORWARDING = 16;

/** Where a signature stands: its module, and what its type and method variables are. */
export interface SignatureScope {
  readonly module: Address;
  readonly typeArguments: readonly TypeHandle[];
  readonly methodArguments?: readonly TypeHandle[];
}

/** Finds the loaded type that a signature or token names. Every answer is 0 for a type that was never loaded. */
export class TypeResolver {
  readonly constructed: ConstructedTypes;

  constructor(
    private readonly structs: Structs,
    private readonly tables: MethodTables,
    private readonly modules: BuiltinModules,
  ) {
    this.constructed = new ConstructedTypes(structs, tables, modules);
  }

  private readonly coreLibrary = lazy(() => this.tables.module(this.structs.global('ObjectMethodTable')));

  private readonly coreType = memoize((name: string) => this.byName(this.coreLibrary(), name));

  resolve(signature: TypeSignature, scope: SignatureScope): TypeHandle {
    switch (signature.kind) {
      case 'primitive':
        return this.coreType(`System.${PRIMITIVE_NAMES[signature.elementType]}`);
      case 'named':
        return this.byToken(scope.module, signature.token);
      case 'typeParameter':
        return scope.typeArguments.at(signature.index) ?? 0;
      case 'methodParameter':
        return scope.methodArguments?.at(signature.index) ?? 0;
      case 'szarray':
        return this.constructed.array(this.resolve(signature.element, scope), 0);
      case 'array':
        return this.constructed.array(this.resolve(signature.element, scope), signature.rank);
      case 'generic':
        return this.instantiate(this.resolve(signature.type, scope), signature.arguments, scope);
      case 'pinned':
        return this.resolve(signature.element, scope);
      case 'pointer':
        return this.coreType('System.UIntPtr');
      case 'functionPointer':
        return this.coreType('System.IntPtr');
      case 'internal':
        return signature.typeHandle;
      case 'byref':
        return 0;
    }
  }

  /** The exact instantiation if it is loaded, else the shared one, which has the same layout. */
  private instantiate(definition: Address, signatures: readonly TypeSignature[], scope: SignatureScope): Address {
    if (definition === 0) return 0;
    const exact = signatures.map((argument) => this.resolve(argument, scope));
    const shared = (): TypeHandle[] => signatures.map((argument, index) => this.sharedForm(argument, exact[index]));
    return this.constructed.instantiation(definition, exact) || this.constructed.instantiation(definition, shared());
  }

  private sharedForm(signature: TypeSignature, handle: TypeHandle): TypeHandle {
    if (handle === 0) return isReference(signature) ? this.coreType('System.__Canon') : 0;
    if (typeDescOf(handle) !== undefined) return handle;
    return this.tables.isValueType(handle) ? this.tables.canonical(handle) : this.coreType('System.__Canon');
  }

  private byToken(module: Address, token: number): Address {
    const { modules } = this;
    if (tableOf(token) === Table.TypeDef) return modules.lookUp(module, 'TypeDefToMethodTableMap', rowOf(token));
    if (tableOf(token) !== Table.TypeRef) return 0;
    return modules.lookUp(module, 'TypeRefToMethodTableMap', rowOf(token)) || this.byReference(module, token);
  }

  /** Precompiled code uses a type without recording it under the reference, so the name has to be followed. */
  private byReference(module: Address, token: number): Address {
    const metadata = this.modules.metadata(module);
    if (!metadata) return 0;
    const name = metadata.typeRefName(token);
    let scope = token;
    for (let depth = 0; tableOf(scope) === Table.TypeRef && depth < LONGEST_FORWARDING; depth++) {
      scope = metadata.typeRef(scope).scope;
    }
    const home = tableOf(scope) === Table.AssemblyRef ? this.referencedModule(module, scope) : module;
    // A facade that was never loaded can only have stood for a type that the core library loaded itself.
    return this.byName(home || this.coreLibrary(), name);
  }

  private byName(module: Address, name: string, depth = 0): Address {
    const metadata = this.modules.metadata(module);
    if (!metadata || depth > LONGEST_FORWARDING) return 0;
    const token = metadata.findTypeDef(name);
    if (token !== undefined) return this.byToken(module, token);
    const forward = metadata.forwardedTo(name);
    return forward === undefined ? 0 : this.byName(this.referencedModule(module, forward), name, depth + 1);
  }

  private referencedModule(module: Address, assemblyRef: number): Address {
    const { modules } = this;
    const bound = modules.lookUp(module, 'ManifestModuleReferencesMap', rowOf(assemblyRef));
    if (bound !== 0) return bound;
    const name = modules.metadata(module)?.assemblyRef(assemblyRef).name;
    const namesakes = modules.list().filter(({ address }) => modules.assemblyName(address) === name);
    // Load contexts may hold several of one name, and then nothing tells which is meant.
    return namesakes.length === 1 ? namesakes[0].address : 0;
  }
}

function isReference(signature: TypeSignature): boolean {
  if (signature.kind === 'named') return !signature.isValueType;
  if (signature.kind === 'generic') return isReference(signature.type);
  return signature.kind === 'szarray' || signature.kind === 'array';
}
