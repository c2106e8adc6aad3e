// The assemblies and type definitions of a program. Each is one object, however many records of the metadata name it.
import { ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { LIMITS } from '../../../common/limits.js';
import { lazy, memoize } from '../../../common/memo.js';
import { qualifiedName } from '../../../images/metadata/metadata.js';
import type { AssemblyName } from '../../../images/metadata/records.js';
import { makeToken, Table, type Token } from '../../../images/metadata/tokens.js';
import { type Handle, Kind, NativeMetadata } from '../../../images/native-format/metadata.js';
import { damagedTables, hashTableEntries } from '../../../images/native-format/reader.js';
import { type Program, SectionId } from './program.js';

export const CORE_LIBRARY = 'System.Private.CoreLib';

export interface Assembly {
  readonly identity: AssemblyName;
  /** Of its record in the metadata. It stands for the module, since the runtime has none. */
  readonly address: Address;
  /** Its handle, if the metadata defines its types. */
  readonly scope?: number;
  /** Those met so far, by row. */
  readonly rows: Definition[];
  readonly byName: Map<string, Definition>;
}

export interface Definition {
  readonly assembly: Assembly;
  /** Made up, because the compiler keeps no tokens. */
  readonly token: Token;
  /** `Namespace.Outer+Inner` */
  readonly fullName: string;
  readonly namespace: string;
  readonly name: string;
  readonly enclosing?: Definition;
  /** Its record in the metadata, if it has more there than a name. */
  record?: number;
}

interface Namespace {
  readonly assembly: Assembly;
  readonly name: string;
}

export class Definitions {
  readonly metadata: NativeMetadata;
  /** Those met so far, by name. */
  readonly assemblies = new Map<string, Assembly>();
  private readonly start: Address;
  private readonly types = new Map<number, Definition>();
  private readonly namespaces = new Map<number, Namespace>();

  constructor(private readonly program: Program) {
    const { start, bytes } = program.section(SectionId.metadata);
    this.start = start;
    this.metadata = new NativeMetadata(bytes, program.structs.constant('HandleKindBits'));
    for (const offset of this.metadata.scopes()) ifReadable(() => this.assemblyOf({ kind: Kind.scope, offset }));
  }

  get coreLibrary(): Assembly {
    const assembly = this.assemblies.get(CORE_LIBRARY);
    if (!assembly) throw damagedTables();
    return assembly;
  }

  /** The handle of each method table that is neither an instantiation nor an array. */
  private readonly typeMap = lazy(() => {
    const handles = new Map<Address, number>();
    for (const entry of hashTableEntries(this.program.section(SectionId.typeMap).bytes))
      handles.set(this.program.fixup(entry.unsigned()), entry.unsigned());
    return handles;
  });

  private readonly methodTables = lazy(
    () => new Map(Array.from(this.typeMap().keys(), (type) => [ifReadable(() => this.ofMethodTable(type)), type])),
  );

  ofMethodTable(methodTable: Address): Definition | undefined {
    const token = this.typeMap().get(methodTable);
    return token === undefined ? undefined : this.ofHandle(this.metadata.handleOfToken(token));
  }

  /** 0 for a type that the metadata does not tie to a method table. */
  methodTableOf(definition: Definition | undefined): Address {
    return (definition && this.methodTables().get(definition)) ?? 0;
  }

  /** The core library's type of that name, found without meeting the other types. */
  readonly coreType = memoize((fullName: string): Address => {
    const { metadata } = this;
    const simpleName = fullName.replace(/.*[.+]/, '');
    for (const [methodTable, token] of this.typeMap()) {
      const handle = metadata.handleOfToken(token);
      if (!ifReadable(() => metadata.isNamed(handle, simpleName))) continue;
      const definition = this.ofHandle(handle);
      if (definition.fullName === fullName && definition.assembly === this.coreLibrary) return methodTable;
    }
    return 0;
  });

  /** For a type definition or a type reference. */
  ofHandle(handle: Handle, depth = 0): Definition {
    let definition = this.types.get(handle.offset);
    if (definition) return definition;
    if (depth > LIMITS.typeNesting || !isType(handle)) throw damagedTables();
    const { name, parent } = this.metadata.named(handle);
    const enclosing = isType(parent) ? this.ofHandle(parent, depth + 1) : undefined;
    const { assembly, name: namespace } = enclosing ? { ...enclosing, name: '' } : this.namespaceOf(parent, depth);
    definition = this.define(assembly, namespace, name, enclosing);
    if (handle.kind === Kind.type) definition.record = handle.offset;
    this.types.set(handle.offset, definition);
    return definition;
  }

  define(assembly: Assembly, namespace: string, name: string, enclosing?: Definition): Definition {
    const fullName = enclosing ? `${enclosing.fullName}+${name}` : qualifiedName(namespace, name);
    let definition = assembly.byName.get(fullName);
    if (!definition) {
      const token = makeToken(Table.TypeDef, assembly.rows.length + 1);
      definition = { assembly, token, fullName, namespace, name, enclosing };
      assembly.rows.push(definition);
      assembly.byName.set(fullName, definition);
    }
    return definition;
  }

  /** Meets every type that the assembly's metadata defines. */
  readonly readAll = memoize(({ scope }: Assembly): void => {
    const { metadata } = this;
    // Each loop also visits what it adds.
    const namespaces = new Set(scope === undefined ? [] : [metadata.rootNamespace(scope)]);
    const types = new Set<number>();
    for (const namespace of namespaces) {
      const members = metadata.namespaceMembers(namespace);
      for (const inner of members.namespaces) namespaces.add(inner);
      for (const type of members.types) types.add(type);
    }
    for (const offset of types) {
      this.ofHandle({ kind: Kind.type, offset });
      for (const nested of metadata.typeDetails(offset).nestedTypes) types.add(nested);
    }
  });

  private namespaceOf(handle: Handle, depth: number): Namespace {
    if (handle.kind === Kind.scope || handle.kind === Kind.scopeReference)
      return { assembly: this.assemblyOf(handle), name: '' };
    let namespace = this.namespaces.get(handle.offset);
    if (namespace) return namespace;
    if (depth > LIMITS.typeNesting) throw damagedTables();
    const { name, parent } = this.metadata.named(handle);
    const outer = this.namespaceOf(parent, depth + 1);
    namespace = { assembly: outer.assembly, name: qualifiedName(outer.name, name) };
    this.namespaces.set(handle.offset, namespace);
    return namespace;
  }

  private assemblyOf(handle: Handle): Assembly {
    const identity = this.metadata.assemblyName(handle);
    const assembly = this.assemblies.get(identity.name) ?? {
      identity,
      address: this.start + handle.offset,
      scope: handle.kind === Kind.scope ? handle.offset : undefined,
      rows: [],
      byName: new Map(),
    };
    this.assemblies.set(identity.name, assembly);
    // As in any metadata, the first row is the global type.
    this.define(assembly, '', '<Module>');
    return assembly;
  }
}

function isType({ kind }: Handle): boolean {
  return kind === Kind.type || kind === Kind.typeReference;
}
