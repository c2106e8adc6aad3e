import { DataError, ifReadable } from '../../common/errors.js';
import { type Address, alignUp } from '../../common/hex.js';
import { lazy } from '../../common/memo.js';
import { ElementType } from '../../images/metadata/element-type.js';
import { rowOf } from '../../images/metadata/tokens.js';
import type { ArrayRecord, FieldRecord, StaticBases, TypeAccess, TypeRecord, WellKnownTypes } from '../access/types.js';
import { objectLayoutOf } from '../layout/object-layout.js';
import type { AotCode } from './code.js';
import type { Fields } from './fields.js';
import { NO_LOADER } from './modules.js';
import type { Definition } from './program/definitions.js';
import { hashTableEntries } from '../../images/native-format/reader.js';
import { SectionId } from './program/program.js';
import type { Sources } from './sources.js';
import { DescribedTypes, MADE_UP_ENUM } from './symbols/described-types.js';
import type { TypeNames } from './type-names.js';

/** The objects that hold statics have method tables of their own, which many classes share and nothing names. */
const STATICS_NAME = 'GCStatics';
const INTERFACE_ATTRIBUTE = 0x20;
const UNNAMED = { module: 0, token: 0, attributes: 0 };
const PLAIN = { componentSize: 0, isCollectible: false, interfaceCount: 0, methodCount: 0 };

export class AotTypes implements TypeAccess {
  constructor(
    private readonly sources: Sources,
    private readonly names: TypeNames,
    private readonly fieldLists: Fields,
    private readonly code: AotCode,
  ) {}

  readonly wellKnown = lazy((): WellKnownTypes => {
    const { definitions, program, tables } = this.sources;
    const [object, string, exception] = ['Object', 'String', 'Exception'].map((name) =>
      definitions.coreType(`System.${name}`),
    );
    if (!object || !string) throw new DataError("the program's map of types lacks System.Object or System.String");
    const arrays = Array.from(hashTableEntries(program.section(SectionId.arrayMap).bytes), (it) =>
      program.fixup(it.unsigned()),
    );
    const isObjectArray = (array: Address): boolean =>
      tables.related(array) === object && tables.elementType(array) === ElementType.SzArray;
    const objectArray = arrays.find((array) => ifReadable(() => isObjectArray(array))) ?? 0;
    return { object, string, exception, objectArray, free: program.global('g_pFreeObjectEEType') };
  });

  type(methodTable: Address): TypeRecord | undefined {
    if (DescribedTypes.isMadeUp(methodTable)) return this.madeUpType(methodTable);
    const { tables, definitions } = this.sources;
    const isComplete = tables.isComplete(methodTable);
    const isFree = methodTable === this.wellKnown().free;
    if (!isComplete && !isFree && !this.holdsStatics(methodTable)) return undefined;
    const isArray = isComplete && tables.isParameterized(methodTable);
    const isOpen = tables.isGenericDefinition(methodTable);
    const definition = isComplete ? ifReadable(() => this.names.definitionOf(methodTable)) : undefined;
    const componentSize = tables.componentSize(methodTable);
    const arrayBase = (): Address => (componentSize > 0 ? definitions.coreType('System.Array') : 0);
    return {
      ...PLAIN,
      ...(definition ? this.identityOf(definition, isArray) : UNNAMED),
      ...(!isComplete && !isFree && { module: definitions.coreLibrary.address }),
      ...(isComplete && tables.isInterface(methodTable) && { attributes: INTERFACE_ATTRIBUTE }),
      ...(isComplete && {
        interfaceCount: tables.interfaceCount(methodTable),
        methodCount: tables.virtualCount(methodTable),
      }),
      methodTable,
      parent: isFree || isOpen ? 0 : isArray ? arrayBase() : tables.related(methodTable),
      canonical: methodTable,
      baseSize: isOpen ? 0 : tables.baseSize(methodTable),
      componentSize,
      containsPointers: tables.containsPointers(methodTable),
    };
  }

  definedType(module: Address, token: number): Address {
    const { definitions } = this.sources;
    const assembly = Array.from(definitions.assemblies.values()).find(({ address }) => address === module);
    const definition = rowOf(token) > 0 ? assembly?.rows.at(rowOf(token) - 1) : undefined;
    const methodTable = definitions.methodTableOf(definition);
    const symbols = methodTable || !definition ? undefined : this.sources.symbols();
    return definition && symbols
      ? symbols.typeNamed(symbols.names.mangle(definition.assembly, definition.fullName))
      : methodTable;
  }

  name(methodTable: Address): string | undefined {
    return this.holdsStatics(methodTable) ? STATICS_NAME : ifReadable(() => this.names.identify(methodTable).name);
  }

  fields(methodTable: Address): readonly FieldRecord[] {
    const { tables } = this.sources;
    const isReal = !DescribedTypes.isMadeUp(methodTable);
    const hasNone = isReal
      ? !tables.isComplete(methodTable) ||
        tables.isParameterized(methodTable) ||
        tables.isGenericDefinition(methodTable)
      : this.madeUpElement(methodTable) !== undefined;
    return hasNone ? [] : this.fieldLists.recordsOf(methodTable);
  }

  typeArguments(methodTable: Address): readonly Address[] | undefined {
    const { tables } = this.sources;
    if (DescribedTypes.isMadeUp(methodTable)) {
      const symbols = this.sources.requireSymbols();
      const parsed = symbols.names.parse(symbols.mangledName(methodTable) ?? '');
      const types = ('suffix' in parsed ? [parsed.element] : parsed.typeArguments).map((it) => symbols.typeNamed(it));
      return types.includes(0) ? undefined : types;
    }
    if (tables.isParameterized(methodTable)) return [tables.related(methodTable)];
    return tables.instantiation(methodTable)?.typeArguments ?? [];
  }

  structSize(methodTable: Address): number | undefined {
    const symbols = this.sources.symbols();
    if (symbols?.classOf(methodTable) === undefined) return undefined;
    return symbols.footprintOf({ elementType: ElementType.ValueType, type: methodTable }).size;
  }

  array(methodTable: Address): ArrayRecord {
    const { tables, definitions } = this.sources;
    const element = tables.related(methodTable);
    const stored = tables.elementType(element);
    const isEnum = !tables.isParameterized(element) && tables.related(element) === definitions.coreType('System.Enum');
    const elementType = isEnum ? ElementType.ValueType : stored;
    return { rank: this.names.rank(methodTable), elementType, elementMethodTable: element };
  }

  staticBases(methodTable: Address): StaticBases {
    return this.fieldLists.staticBases(methodTable);
  }

  threadStaticBases(methodTable: Address, thread: Address): StaticBases {
    const base = this.fieldLists.threadStaticBase(methodTable, thread);
    return { gc: base, nonGc: base };
  }

  /** The word before a class's other statics points at its static constructor until that has run. */
  isInitialized(methodTable: Address): boolean {
    const { memory } = this.sources.program;
    const symbols = this.sources.requireSymbols();
    const base = symbols.debug.symbols().nonGcStatics.get(symbols.mangledName(methodTable) ?? '');
    const pending = base && this.code.methodCalledBy(memory.pointer(base - memory.pointerSize));
    return !pending || !this.code.methodName(pending)?.endsWith('..cctor()');
  }

  loadContext(): never {
    throw new DataError(NO_LOADER);
  }

  holdsStatics(methodTable: Address): boolean {
    const { tables, program } = this.sources;
    const { smallest, alignment } = objectLayoutOf(program.memory);
    const fits = (): boolean =>
      tables.isBare(methodTable) &&
      tables.related(methodTable) === this.wellKnown().object &&
      tables.baseSize(methodTable) >= smallest &&
      tables.baseSize(methodTable) % alignment === 0;
    return methodTable % alignment === 0 && (ifReadable(fits) ?? false);
  }

  private identityOf({ assembly, token, record }: Definition, isArray: boolean): typeof UNNAMED {
    const { metadata } = this.sources.definitions;
    const attributes = record && !isArray ? metadata.typeFlags(record) : 0;
    return { module: assembly.address, token: isArray ? 0 : token, attributes };
  }

  private madeUpElement(type: Address): string | undefined {
    const symbols = this.sources.requireSymbols();
    const parsed = symbols.names.parse(symbols.mangledName(type) ?? '');
    return 'suffix' in parsed ? parsed.element : undefined;
  }

  private madeUpType(type: Address): TypeRecord | undefined {
    const { definitions, program } = this.sources;
    const symbols = this.sources.symbols();
    if (symbols?.mangledName(type) === undefined) return undefined;
    const { overhead, smallest, alignment, fields } = objectLayoutOf(program.memory);
    const isArray = this.madeUpElement(type) !== undefined;
    const isStruct = symbols.isStruct(type);
    const isEnum = symbols.enumOf(type) !== undefined;
    const valueBase = isEnum
      ? definitions.coreType('System.Enum') || MADE_UP_ENUM
      : definitions.coreType('System.ValueType');
    const size = alignUp(symbols.statedSize(type), alignment) + overhead - (isStruct ? 0 : fields);
    return {
      ...PLAIN,
      ...this.identityOf(this.names.definitionOf(type), isArray),
      methodTable: type,
      parent: isStruct ? valueBase : symbols.baseOf(type),
      canonical: type,
      baseSize: Math.max(smallest, size),
      // No array of this type exists, so any size of its elements will do.
      componentSize: isArray ? alignment : 0,
      containsPointers: isStruct && symbols.footprintOf({ elementType: ElementType.ValueType, type }).containsPointers,
    };
  }
}
