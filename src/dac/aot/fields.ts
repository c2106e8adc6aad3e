// The fields of a type: from the program's symbols, or without them those of the few classes in the layout tables.
import { DataError, ifReadable } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { lazy, memoize } from '../../common/memo.js';
import { ElementType } from '../../images/metadata/element-type.js';
import { Table } from '../../images/metadata/tokens.js';
import type { FieldRecord, StaticBases } from '../access/types.js';
import { objectLayoutOf } from '../layout/object-layout.js';
import { CORE_CLASSES, type CoreClass, ONLY_THREAD_STATICS } from '../layout/tables/aot.js';
import { PRIMITIVE_NAMES } from '../shared/primitive-names.js';
import type { Members } from './members.js';
import { isReferenceAt, methodTableOf } from './program/objects.js';
import { threadStaticBlock } from './program/static-blocks.js';
import type { Sources } from './sources.js';
import { type DescribedField, DescribedTypes, type Storage } from './symbols/described-types.js';
import type { TypeNames } from './type-names.js';

const MOST_UNNAMED_WORDS = 256;

export class Fields {
  constructor(
    private readonly sources: Sources,
    private readonly names: TypeNames,
    private readonly members: Members,
    private readonly threads: () => readonly Address[],
  ) {}

  /** Throws DataError if they are not known. */
  readonly recordsOf = memoize((type: Address): FieldRecord[] => {
    const owner = this.names.definitionOf(type);
    return this.of(type).map(({ name, storage, offset, elementType, type: fieldType, place }) => {
      const typeName = (): string =>
        fieldType
          ? this.names.identify(fieldType).name
          : `System.${PRIMITIVE_NAMES[elementType] ?? (elementType === ElementType.Class ? 'Object' : 'Void*')}`;
      const isStatic = storage !== 'instance';
      return {
        address: 0,
        module: owner.assembly.address,
        token: this.members.add(Table.Field, { owner, name, isStatic, elementType, typeName }),
        elementType,
        typeMethodTable: fieldType,
        offset,
        storage,
        ...(isStatic && { unboxedIn: place && !place.isInObject ? 'nonGc' : 'gc' }),
      };
    });
  });

  readonly of = memoize((type: Address): readonly DescribedField[] => {
    const { sources } = this;
    const { fullName, assembly } = this.names.definitionOf(type);
    const isCore = assembly === sources.definitions.coreLibrary;
    if (isCore && (fullName === 'System.Object' || fullName === 'System.Array')) return [];
    const known = isCore && !sources.symbols() ? this.ofCoreClass(type, fullName) : undefined;
    if (known) return known;
    const symbols = sources.requireSymbols();
    const template = DescribedTypes.isMadeUp(type) ? 0 : sources.tables.instantiation(type)?.template;
    const fields = template
      ? symbols.fieldsOf(template)?.filter(({ storage }) => storage === 'instance')
      : symbols.fieldsOf(type);
    if (!fields) throw new DataError(`the symbols do not describe the fields of ${this.names.identify(type).name}`);
    if (fields.some(({ storage }) => storage === 'threadStatic')) return fields;
    return [...fields, ...(ifReadable(() => this.undescribedThreadStatics(type, fullName)) ?? [])];
  });

  staticBases(type: Address): StaticBases {
    const { memory } = this.sources.program;
    const places = this.of(type).flatMap(({ place }) => place ?? []);
    const cell = places.find(({ isInObject }) => isInObject)?.base;
    const block = cell ? memory.pointer(cell) : 0;
    return {
      gc: block && block + objectLayoutOf(memory).fields,
      nonGc: places.find(({ isInObject }) => !isInObject)?.base ?? 0,
    };
  }

  threadStaticBase(type: Address, thread: Address): Address {
    const { program } = this.sources;
    const index = this.threadStaticIndex(type);
    if (index === undefined) return 0;
    const block = threadStaticBlock(program, thread, index);
    return block && block + this.startInBlock(index);
  }

  threadStaticIndex(type: Address): number | undefined {
    const symbols = this.sources.requireSymbols();
    const record = symbols.debug.symbols().threadStaticIndexes.get(symbols.mangledName(type) ?? '');
    return record && this.sources.program.structs.i32(record, 'ThreadStaticIndex.Index');
  }

  private startInBlock(index: number): number {
    return index < 0 ? -index : objectLayoutOf(this.sources.program.memory).fields;
  }

  private ofCoreClass(type: Address, fullName: string): DescribedField[] | undefined {
    const { tables, program } = this.sources;
    const known = (CORE_CLASSES as Partial<Record<string, CoreClass>>)[fullName];
    if (known?.baseSize !== tables.baseSize(type)) return undefined;
    return Object.entries(known.fields).map(([name, [offset, typeName]]) => ({
      name,
      storage: 'instance',
      offset: offset - objectLayoutOf(program.memory).fields,
      ...this.coreStorage(typeName),
    }));
  }

  private coreStorage(typeName: string): Storage {
    const type = this.sources.definitions.coreType(typeName);
    return { type, elementType: type ? this.sources.tables.elementType(type) : ElementType.Class };
  }

  /** Where the thread statics of each class start in the shared block, in order. */
  private readonly sharedStarts = lazy((): number[] => {
    const { structs } = this.sources.program;
    const records = this.sources.requireSymbols().debug.symbols().threadStaticIndexes.values();
    const starts = Array.from(records, (record) => -structs.i32(record, 'ThreadStaticIndex.Index'));
    return starts.filter((start) => start > 0).sort((a, b) => a - b);
  });

  /** The DWARF leaves out most thread statics. A class's part of the block is known, so each word of it is a field. */
  private undescribedThreadStatics(type: Address, fullName: string): DescribedField[] {
    const { program, tables } = this.sources;
    const { memory } = program;
    const index = this.threadStaticIndex(type);
    if (index === undefined) return [];
    const only = Object.hasOwn(ONLY_THREAD_STATICS, fullName) ? ONLY_THREAD_STATICS[fullName] : undefined;
    if (only) return [{ name: only[0], storage: 'threadStatic', offset: 0, ...this.coreStorage(only[1]) }];
    const user = this.threads().find((thread) => threadStaticBlock(program, thread, index) !== 0);
    if (user === undefined) return [];
    const block = methodTableOf(memory, threadStaticBlock(program, user, index));
    const [start, size] = [this.startInBlock(index), tables.baseSize(block)];
    const end = (index < 0 ? this.sharedStarts().find((next) => next > start) : undefined) ?? size - memory.pointerSize;
    const length = Math.min(Math.ceil((end - start) / memory.pointerSize), MOST_UNNAMED_WORDS);
    return Array.from({ length }, (_, word) => {
      const offset = word * memory.pointerSize;
      const isReference = tables.containsPointers(block) && isReferenceAt(memory, block, size, start + offset);
      const isWhole = start + offset + memory.pointerSize <= end;
      return {
        name: `<thread static at ${prefixedHex(offset)}>`,
        storage: 'threadStatic',
        offset,
        ...this.coreStorage(isReference ? 'System.Object' : isWhole ? 'System.UIntPtr' : 'System.UInt32'),
      };
    });
  }
}
