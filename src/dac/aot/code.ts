// Managed code, by its entries in .eh_frame. The address of a method's code stands for its MethodDesc.
import { DataError, ifReadable } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { memoize } from '../../common/memo.js';
import { fileName } from '../../common/paths.js';
import { Attribute, Tag } from '../../images/dwarf/unit.js';
import { encodingOf } from '../../images/gc-info/encoding.js';
import { GcInfo } from '../../images/gc-info/gc-info.js';
import { Table } from '../../images/metadata/tokens.js';
import { findDescription } from '../../images/unwind/dwarf/eh-frame.js';
import { SegmentType } from '../../minidump/elf-format.js';
import {
  type CodeAccess,
  type CodeRecord,
  type CodeVersion,
  type IlVersion,
  type MethodRecord,
  type MethodSlot,
  ORIGINAL_IL,
} from '../access/code.js';
import type { Members } from './members.js';
import type { Definition } from './program/definitions.js';
import { type NamedMethod, parameterName } from './program/method-map.js';
import { followThunks } from './program/thunks.js';
import type { Sources } from './sources.js';
import type { TypeNames } from './type-names.js';

/** The byte that begins a function's language-specific data, from nativeaot/Runtime/unix/UnixNativeCodeManager.cpp. */
const BlockFlag = { kindMask: 3, filter: 2, hasClauses: 4, isEntryFromNative: 8, hasAssociatedData: 0x10 };
const DISTANCE_SIZE = 4;

/** A method's own body or one of its funclets, at one address. */
export interface AotBlock {
  readonly methodDesc: Address;
  readonly start: Address;
  readonly offset: number;
  readonly funcletStart: Address;
  readonly isFilter: boolean;
  /** Native code calls it. */
  readonly isEntryFromNative: boolean;
  readonly gcInfo: Address;
  readonly gcInfoVersion: number;
}

export class AotCode implements CodeAccess {
  constructor(
    private readonly sources: Sources,
    private readonly names: TypeNames,
    private readonly members: Members,
  ) {}

  readonly isManaged = (address: Address): boolean => {
    const { start, end } = this.sources.program.managedCode;
    return address >= start && address < end;
  };

  readonly blockAt = memoize((address: Address): AotBlock | undefined => {
    if (!this.isManaged(address)) return undefined;
    const { program, image } = this.sources;
    const { memory, structs } = program;
    const index = image.segments.find(({ type }) => type === SegmentType.unwindIndex);
    const description = index && findDescription(memory, image.positionOf(index.address), address);
    const data = description?.languageData;
    if (!description || !data) return undefined;
    const kind = memory.u8(data) & BlockFlag.kindMask;
    // A funclet has the distances to its method's data and start.
    const main = kind === 0 ? data : program.relative(data + 1);
    const start = description.start - (kind === 0 ? 0 : memory.i32(data + 1 + DISTANCE_SIZE));
    const flags = memory.u8(main);
    const distances = [BlockFlag.hasAssociatedData, BlockFlag.hasClauses].filter((flag) => flags & flag).length;
    return {
      methodDesc: start,
      start,
      offset: address - start,
      funcletStart: description.start,
      isFilter: kind === BlockFlag.filter,
      isEntryFromNative: kind === 0 && (flags & BlockFlag.isEntryFromNative) !== 0,
      gcInfo: main + 1 + distances * DISTANCE_SIZE,
      gcInfoVersion: structs.constant('GcInfoVersion'),
    };
  });

  codeAt(address: Address): CodeRecord | undefined {
    const block = this.blockAt(address);
    return (
      block && { methodDesc: block.start, start: block.start, size: this.gcInfoOf(block).header.codeSize, kind: 'aot' }
    );
  }

  gcInfoOf({ gcInfo, gcInfoVersion }: AotBlock): GcInfo {
    const { memory, dump } = this.sources.program.target;
    return new GcInfo(memory, gcInfo, encodingOf(dump.architecture, gcInfoVersion));
  }

  gcInfoAt(address: Address): { address: Address; version: number } {
    const block = this.blockAt(address);
    if (!block) throw new DataError(`there is no managed code at ${prefixedHex(address)}`);
    return { address: block.gcInfo, version: block.gcInfoVersion };
  }

  /** 0 if the function pointer does not lead to the start of a method. */
  methodCalledBy(entryPoint: Address): Address {
    const { code } = followThunks(this.sources.program, entryPoint);
    return this.blockAt(code)?.start === code ? code : 0;
  }

  readonly method = memoize((methodDesc: Address): MethodRecord | undefined => {
    if (this.blockAt(methodDesc)?.start !== methodDesc) return undefined;
    const { definitions } = this.sources;
    const named = this.named(methodDesc);
    return {
      methodDesc,
      methodTable: definitions.methodTableOf(named?.owner),
      module: (named?.owner.assembly ?? definitions.coreLibrary).address,
      token: named ? this.members.add(Table.MethodDef, { ...named, isStatic: !named.hasThis, code: methodDesc }) : 0,
      slot: 0,
      isDynamic: false,
      nativeCode: methodDesc,
    };
  });

  /** Code without a name is spelled as in the runtime's own stack traces. */
  methodName(methodDesc: Address): string | undefined {
    if (!this.isManaged(methodDesc)) return undefined;
    const named = this.named(methodDesc);
    if (named) return `${named.owner.fullName}.${named.name}(${named.parameters.join(', ')})`;
    const { path, base } = this.sources.program.target.runtimeModule;
    return `${fileName(path)}!<BaseAddress>+${prefixedHex(methodDesc - base)}`;
  }

  /** The tokens of a type's compiled methods. Each instantiation that has code of its own has one. */
  readonly methodsOf = memoize((owner: Definition): number[] => {
    const { methods, symbols: findSymbols } = this.sources;
    const named = methods.byOwner().get(owner);
    const symbols = named ? undefined : findSymbols();
    const declared = symbols
      ?.formsOf(owner)
      .flatMap((type) => symbols.childrenOf(symbols.classOf(type), Tag.subprogram))
      .flatMap((declaration) => symbols.debug.codeByDeclaration().get(declaration) ?? []);
    return (named ?? declared ?? []).flatMap((code) => this.method(code)?.token || []);
  });

  methodOfToken(_: Address, token: number): Address {
    return this.members.at(token).code ?? 0;
  }

  versions(methodDesc: Address): CodeVersion[] {
    return [{ code: methodDesc, tier: 'optimized', node: 0 }];
  }

  /** A method table lists only the virtual methods that some code calls. */
  slots(methodTable: Address): MethodSlot[] {
    const { tables, program } = this.sources;
    const length = tables.isComplete(methodTable) ? tables.virtualCount(methodTable) : 0;
    return Array.from({ length }, (_, slot) => {
      const entryPoint = program.memory.pointer(tables.virtualSlot(methodTable, slot));
      return { slot, entryPoint, methodDesc: this.methodCalledBy(entryPoint) };
    }).filter(({ methodDesc }) => methodDesc !== 0);
  }

  sourceLine(address: Address): { file: string; line: number } | undefined {
    const block = this.blockAt(address);
    const row = block && this.sources.symbols()?.debug.lineAt(address);
    // A method without a source has no rows, and the row before it is another method's.
    return row && row.line > 0 && row.address >= block.start ? { file: row.file, line: row.line } : undefined;
  }

  clausesAt(): never {
    throw new DataError('the exception clauses of Native AOT code are not read');
  }

  ilOffset(): undefined {
    return undefined;
  }

  ilVersion(): IlVersion {
    return ORIGINAL_IL;
  }

  ilVersionAt(): IlVersion {
    return ORIGINAL_IL;
  }

  private readonly named = memoize(
    (code: Address): NamedMethod | undefined =>
      ifReadable(() => this.sources.methods.at(code)) ?? ifReadable(() => this.namedBySymbols(code)),
  );

  /** The metadata lacks the methods that the compiler made, and all others if stack traces were turned off. */
  private namedBySymbols(code: Address): NamedMethod | undefined {
    const symbols = this.sources.symbols();
    const body = symbols?.debug.bodyAt(code);
    const unit = body && symbols?.debug.unit();
    const declaration = unit && unit.number(body, Attribute.specification);
    if (!symbols || !declaration) return undefined;
    const { name, isStatic } = symbols.methodOf(declaration);
    const parameters = symbols
      .childrenOf(declaration, Tag.parameter)
      .filter((parameter) => !unit.has(parameter, Attribute.artificial))
      .map((parameter) => {
        const { type } = symbols.storageOf(parameter);
        if (type === 0) return 'Void*';
        const { definition, name: whole } = this.names.identify(type);
        return parameterName(definition) + (/(\[,*\])+$/.exec(whole)?.[0] ?? '');
      });
    return { owner: this.names.definitionOf(symbols.ownerOf(declaration)), name, hasThis: !isStatic, parameters };
  }
}
