import { DataError, ifReadable } from '../../common/errors.js';
import type { Extent } from '../../common/extents.js';
import type { Address } from '../../common/hex.js';
import { LIMITS } from '../../common/limits.js';
import { followList } from '../../common/linked-list.js';
import { lazy, memoize } from '../../common/memo.js';
import type { Metadata } from '../../images/metadata/metadata.js';
import { makeToken, Table } from '../../images/metadata/tokens.js';
import { PeImage } from '../../images/pe/pe-image.js';
import type { DomainRecord, LoadedType, LoaderTables, ModuleAccess, ModuleRecord } from '../access/modules.js';
import { imagesOf } from '../target/module-images.js';
import type { Target } from '../target/target.js';
import { editedMetadataOf } from './edited-metadata.js';
import { readDomain, readLoaderTables } from './loader.js';
import type { Structs } from '../layout/structs.js';

const MAPPED_LAYOUT = 1;
const MOST_ROWS = 1 << 24;

/** The tables in which a module keeps what it has loaded, by metadata row. */
export type LookupMap =
  | 'TypeDefToMethodTableMap'
  | 'TypeRefToMethodTableMap'
  | 'MethodDefToDescMap'
  | 'FieldDefToDescMap'
  | 'MemberRefToDescMap'
  | 'ManifestModuleReferencesMap'
  | 'MethodDefToILCodeVersioningStateMap';

export class BuiltinModules implements ModuleAccess {
  constructor(
    private readonly structs: Structs,
    private readonly target: Target,
  ) {}

  readonly list = lazy((): ModuleRecord[] => {
    const modules = this.assemblies().flatMap((it) => this.module(this.structs.follow(it, 'Assembly.Module')) ?? []);
    if (modules.length === 0) throw new DataError('the list of assemblies is damaged: it lacks even the core library');
    return modules;
  });

  readonly module = memoize((address: Address): ModuleRecord | undefined => {
    const owner = ifReadable(() => this.structs.follow(address, 'Module.Assembly', 'Assembly.Module'));
    return address !== 0 && owner === address ? this.read(address) : undefined;
  });

  metadata(module: Address): Metadata | undefined {
    const record = this.module(module);
    return record && imagesOf(this.target).metadata(record);
  }

  assemblyName(module: Address): string {
    const record = this.module(module);
    return record ? imagesOf(this.target).assemblyName(record) : '';
  }

  /** What the module has loaded for a row, without the flag bits; 0 for nothing. */
  lookUp(module: Address, map: LookupMap, row: number): Address {
    const { structs } = this;
    const head = module + structs.offset(`Module.${map}`);
    let index = row;
    for (const block of followList('lookup maps', head, (node) => structs.pointer(node, 'ModuleLookupMap.Next'))) {
      const count = structs.u32(block, 'ModuleLookupMap.Count');
      if (index < count) {
        const entry = structs.memory.pointer(
          structs.pointer(block, 'ModuleLookupMap.TableData') + index * structs.pointerSize,
        );
        return entry - (entry & structs.u32(head, 'ModuleLookupMap.SupportedFlagsMask'));
      }
      index -= count;
    }
    return 0;
  }

  domain(): DomainRecord {
    return readDomain(this.structs);
  }

  loaderTables(module: Address): LoaderTables {
    return readLoaderTables(this.structs, module);
  }

  loadedTypes(module: Address): LoadedType[] {
    return this.typesIn(module, 'TypeDefToMethodTableMap', Table.TypeDef);
  }

  referencedTypes(module: Address): LoadedType[] {
    return this.typesIn(module, 'TypeRefToMethodTableMap', Table.TypeRef);
  }

  /** The managed AssemblyLoadContext; 0 if none has been made. */
  loadContext(module: Address): Address {
    const { structs } = this;
    const peAssembly = structs.pointer(module, 'Module.PEAssembly');
    const binder = structs.has('PEAssembly.AssemblyBinder')
      ? structs.pointer(peAssembly, 'PEAssembly.AssemblyBinder')
      : structs.follow(peAssembly, 'PEAssembly.HostAssembly', 'HostAssembly.Binder') ||
        structs.pointer(peAssembly, 'PEAssembly.FallbackBinder');
    const handle = structs.follow(binder, 'AssemblyBinder.AssemblyLoadContext');
    return handle && structs.memory.pointer(handle);
  }

  private typesIn(module: Address, map: LookupMap, table: Table): LoadedType[] {
    const { structs } = this;
    const head = module + structs.offset(`Module.${map}`);
    const flags = structs.u32(head, 'ModuleLookupMap.SupportedFlagsMask');
    const types: LoadedType[] = [];
    let row = 0;
    for (const block of followList('lookup maps', head, (node) => structs.pointer(node, 'ModuleLookupMap.Next'))) {
      const count = structs.u32(block, 'ModuleLookupMap.Count');
      if (row + count > MOST_ROWS) throw new DataError(`a module's ${map} is damaged`);
      const entries = structs.pointer(block, 'ModuleLookupMap.TableData');
      for (let index = 0; index < count; index++, row++) {
        const entry = structs.memory.pointer(entries + index * structs.pointerSize);
        const methodTable = entry - (entry & flags);
        if (methodTable !== 0) types.push({ token: makeToken(table, row), methodTable });
      }
    }
    return types;
  }

  private assemblies(): Address[] {
    const { structs } = this;
    const list = structs.global('AppDomain') + structs.offset('AppDomain.DomainAssemblyList');
    const count = structs.u32(list, 'ArrayListBase.Count');
    if (count > LIMITS.assemblies) throw new DataError(`the count of assemblies, ${count}, is damaged`);
    const entries: Address[] = [];
    const firstBlock = list + structs.offset('ArrayListBase.FirstBlock');
    for (const block of followList('assemblies', firstBlock, (node) => structs.pointer(node, 'ArrayListBlock.Next'))) {
      const used = Math.min(structs.u32(block, 'ArrayListBlock.Size'), count - entries.length);
      for (let index = 0; index < used; index++) {
        entries.push(structs.pointer(block + index * structs.pointerSize, 'ArrayListBlock.ArrayStart'));
      }
    }
    if (!structs.has('DomainAssembly.Assembly')) return entries;
    return entries.map((entry) => structs.follow(entry, 'DomainAssembly.Assembly'));
  }

  private read(address: Address): ModuleRecord {
    const { structs } = this;
    const peImage = structs.follow(address, 'Module.PEAssembly', 'PEAssembly.PEImage');
    const isDynamic = peImage === 0;
    const path = structs.has('Module.Path')
      ? structs.pointer(address, 'Module.Path')
      : structs.follow(peImage, 'PEImage.Path');
    const image = structs.follow(peImage, 'PEImage.LoadedImageLayout');
    const imageBase = structs.follow(image, 'PEImageLayout.Base');
    const layout = image === 0 || structs.u32(image, 'PEImageLayout.Flags') & MAPPED_LAYOUT ? 'mapped' : 'flat';
    const [metadataAddress, metadataSize] = ifReadable(() =>
      isDynamic ? this.emittedMetadata(address) : this.imageMetadata(imageBase, layout),
    ) ?? [0, 0];
    return {
      address,
      assembly: structs.pointer(address, 'Module.Assembly'),
      path: ifReadable(() => structs.memory.terminatedUtf16(path)) ?? '',
      isDynamic,
      imageBase,
      imageSize: image && structs.u32(image, 'PEImageLayout.Size'),
      layout,
      metadataAddress,
      metadataSize,
      editedMetadata: isDynamic ? undefined : ifReadable(() => editedMetadataOf(structs, address)),
      symbols: ifReadable(() => this.symbolsOf(address)),
    };
  }

  private symbolsOf(module: Address): Extent | undefined {
    const { structs } = this;
    const stream = structs.pointer(module, 'Module.GrowableSymbolStream');
    if (stream === 0) return undefined;
    const start = structs.pointer(stream, 'CGrowableSymbolStream.Buffer');
    return { start, end: start + structs.u32(stream, 'CGrowableSymbolStream.Size') };
  }

  private imageMetadata(base: Address, layout: ModuleRecord['layout']): [Address, number] | undefined {
    const image = new PeImage(this.structs.memory, base, layout);
    return image.metadata && [image.positionOf(image.metadata.rva), image.metadata.size];
  }

  /** The copy that the runtime keeps for debuggers. */
  private emittedMetadata(module: Address): [Address, number] | undefined {
    const { structs } = this;
    const copy = structs.pointer(module, 'Module.DynamicMetadata');
    if (copy === 0) return undefined;
    return structs.has('DynamicMetadata.Data')
      ? [copy + structs.offset('DynamicMetadata.Data'), structs.u32(copy, 'DynamicMetadata.Size')]
      : [structs.pointer(copy, 'SBuffer.Data'), structs.u32(copy, 'SBuffer.Size')];
  }
}
