// Names methods from the two tables that the runtime's own stack traces use.
import { ifReadable } from '../../../common/errors.js';
import { groupBy } from '../../../common/group-by.js';
import type { Address } from '../../../common/hex.js';
import { LIMITS } from '../../../common/limits.js';
import { lazy } from '../../../common/memo.js';
import { qualifiedName } from '../../../images/metadata/metadata.js';
import { type Handle, Kind } from '../../../images/native-format/metadata.js';
import { damagedTables, hashTableEntries, NativeReader } from '../../../images/native-format/reader.js';
import { PRIMITIVE_NAMES } from '../../shared/primitive-names.js';
import type { Definition, Definitions } from './definitions.js';
import type { MethodTables } from './method-tables.js';
import { type Program, SectionId } from './program.js';

/** From StackTraceData.cs and MappingTableFlags.cs in tools/Common/Internal/Runtime. */
const Command = { owner: 1, name: 2, signature: 4, genericSignature: 8 };
const HAS_ENTRY_POINT = 0x20;
const MOST_TYPES_IN_SIGNATURE = 4096;
const SHORT_NAMES = new Set(Object.values(PRIMITIVE_NAMES).filter((name) => name !== 'String' && name !== 'Object'));

export interface NamedMethod {
  readonly owner: Definition;
  readonly name: string;
  readonly hasThis: boolean;
  readonly parameters: readonly string[];
}

/** The owner is a handle's token in the stack trace map, and a method table in the other. */
interface Entry {
  readonly owner: number;
  readonly name: number;
  readonly signature: number;
}

export class MethodMap {
  constructor(
    private readonly program: Program,
    private readonly definitions: Definitions,
    private readonly tables: MethodTables,
    /** Follows the stubs between an entry point and its code. */
    private readonly codeOf: (entryPoint: Address) => Address,
  ) {}

  /** Each entry gives only what differs from the one before. Its key is its code's offset, which hashes faster. */
  private readonly traced = lazy(() => {
    const { start, bytes } = this.program.section(SectionId.stackTraceMap);
    const entries = new Map<number, Entry>();
    const reader = new NativeReader(bytes);
    let [owner, name, signature] = [0, 0, 0];
    for (let count = bytes.length === 0 ? 0 : reader.i32(); count > 0; count--) {
      const command = reader.u8();
      if (command & Command.owner) owner = reader.i32();
      if (command & Command.name) name = reader.unsigned();
      if (command & (Command.signature | Command.genericSignature)) signature = reader.unsigned();
      if (command & Command.genericSignature) reader.unsigned();
      entries.set(start - this.program.managedCode.start + reader.at + reader.i32(), { owner, name, signature });
    }
    return entries;
  });

  /** The methods that reflection can call are only here. */
  private readonly invoked = lazy(() => {
    const { program, definitions } = this;
    const required = HAS_ENTRY_POINT | program.structs.constant('InvokeMapHasHandleFlag');
    const entries = new Map<Address, Entry>();
    for (const entry of hashTableEntries(program.section(SectionId.invokeMap).bytes)) {
      if ((entry.unsigned() & required) !== required) continue;
      const method = definitions.metadata.method(entry.unsigned());
      const [owner, entryPoint] = [program.fixup(entry.unsigned()), program.fixup(entry.unsigned())];
      entries.set(this.codeOf(entryPoint), { ...method, owner });
    }
    return entries;
  });

  /** Meets the type of every method, some of which the metadata only refers to. */
  readonly readOwners = lazy((): void => {
    const owners = new Set(Array.from(this.traced().values(), ({ owner }) => owner));
    for (const owner of owners) ifReadable(() => this.ownerOf(owner));
  });

  /** The code of each method that has a name, by its type. */
  readonly byOwner = lazy(() => {
    const { start } = this.program.managedCode;
    const all = [...Array.from(this.traced().keys(), (offset) => start + offset), ...this.invoked().keys()];
    return groupBy([...new Set(all)], (code) => ifReadable(() => this.ownerAt(code)));
  });

  at(code: Address): NamedMethod | undefined {
    const { definitions } = this;
    const entry = this.traced().get(code - this.program.managedCode.start) ?? this.invoked().get(code);
    const owner = this.ownerAt(code);
    if (!entry || !owner) return undefined;
    const { hasThis, parameters } = definitions.metadata.methodSignature(entry.signature);
    const name = definitions.metadata.text(entry.name);
    return { owner, name, hasThis, parameters: parameters.map((type) => this.spell(type)) };
  }

  private ownerAt(code: Address): Definition | undefined {
    const traced = this.traced().get(code - this.program.managedCode.start);
    if (traced) return this.ownerOf(traced.owner);
    const type = this.invoked().get(code)?.owner;
    return type ? this.definitions.ofMethodTable(this.tables.instantiation(type)?.definition ?? type) : undefined;
  }

  private ownerOf(token: number): Definition {
    const { metadata } = this.definitions;
    let handle = metadata.handleOfToken(token);
    if (handle.kind === Kind.typeSpecification) handle = metadata.innerType(handle);
    return this.definitions.ofHandle(handle.kind === Kind.instantiation ? metadata.innerType(handle) : handle);
  }

  /** As CoreCLR spells a parameter's type. */
  private spell(type: Handle): string {
    const { definitions } = this;
    const { metadata } = definitions;
    let count = 0;
    const spell = (handle: Handle, depth: number): string => {
      if (depth > LIMITS.typeNesting || ++count > MOST_TYPES_IN_SIGNATURE) throw damagedTables();
      const inner = (): string => spell(metadata.innerType(handle), depth + 1);
      switch (handle.kind) {
        case Kind.typeSpecification:
        case Kind.modified:
          return inner();
        case Kind.instantiation: {
          const typeArguments = metadata.typeArguments(handle.offset).map((each) => spell(each, depth + 1));
          return `${inner()}<${typeArguments.join(',')}>`;
        }
        case Kind.vector:
          return `${inner()}[]`;
        case Kind.array:
          return `${inner()}[${','.repeat(Math.max(1, metadata.rank(handle.offset) & 0xff) - 1)}]`;
        case Kind.pointer:
          return `${inner()}*`;
        case Kind.byRef:
          return `${inner()} ByRef`;
        case Kind.functionPointer:
          return 'delegate*';
        case Kind.typeVariable:
          return `!${metadata.variableNumber(handle.offset)}`;
        case Kind.methodVariable:
          return `!!${metadata.variableNumber(handle.offset)}`;
        default:
          return parameterName(definitions.ofHandle(handle));
      }
    };
    return spell(type, 0);
  }
}

/** A primitive goes without its namespace, and a nested type without the types around it. */
export function parameterName({ namespace, name }: Definition): string {
  return namespace === 'System' && SHORT_NAMES.has(name) ? name : qualifiedName(namespace, name);
}
