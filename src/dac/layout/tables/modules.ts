// The domain, and its assemblies and modules.
import { type ScopedTable, since } from '../layout.js';

const DOMAIN_AND_MODULE = 'vm/appdomain.hpp, vm/ceeload.h';

/** The locks that a Module holds differ in size by platform, and move whole runs of fields. */
const net8Module = (allocator: number, maps: number, methods: number): Record<string, number> => ({
  LoaderAllocator: allocator,
  PEAssembly: allocator + 24,
  Flags: allocator + 32,
  Assembly: allocator + 48,
  TypeDefToMethodTableMap: maps,
  MethodDefToDescMap: maps + 32,
  FieldDefToDescMap: maps + 64,
  AvailableTypeParams: maps + 216,
  InstMethodHashTable: methods,
  ReadyToRunInfo: methods + 32,
  DomainLocalModule: methods + 104,
  ModuleIndex: methods + 112,
});

const net9 = (
  platform: ScopedTable['platform'],
  { assemblies, name }: Record<'assemblies' | 'name', number>,
  { file, types, methods }: Record<'file' | 'types' | 'methods', number>,
): ScopedTable => ({
  source: DOMAIN_AND_MODULE,
  versions: [9],
  platform,
  structs: {
    AppDomain: { DomainAssemblyList: assemblies, FriendlyName: name },
    SystemDomain: { GlobalLoaderAllocator: assemblies + 16 },
    Module: {
      PEAssembly: file,
      AvailableTypeParams: types,
      InstMethodHashTable: methods,
      ReadyToRunInfo: methods + 24,
    },
  },
});

export const MODULE_TABLES: readonly ScopedTable[] = [
  { source: 'vm/domainassembly.h', versions: [8, 9, 10], structs: { DomainAssembly: { Assembly: 0 } } },
  {
    source: 'inc/arraylist.h, vm/ceeload.h, inc/dacvars.h',
    versions: [8, 9],
    structs: {
      ArrayListBase: { Count: 0, FirstBlock: 8 },
      ArrayListBlock: { Next: 0, Size: 8, ArrayStart: 16 },
      ModuleLookupMap: { Next: 0, TableData: 8, Count: 16, SupportedFlagsMask: 24 },
    },
    dacTableSlots: { SystemDomain: 22 },
  },
  {
    source: 'vm/peassembly.h, binder/inc/assembly.hpp, vm/assemblybinder.h, vm/peimage.h, vm/peimagelayout.h',
    versions: [8, 9],
    structs: {
      PEAssembly: { PEImage: 8, HostAssembly: 56, FallbackBinder: 64 },
      HostAssembly: { Binder: 32 },
      AssemblyBinder: { AssemblyLoadContext: 224 },
      PEImage: { Path: 16, LoadedImageLayout: 120 },
      PEImageLayout: { Base: 8, Size: 16, Flags: 20 },
    },
  },
  {
    source: 'vm/assembly.hpp, vm/ceeload.h, inc/sbuffer.h, inc/dacvars.h',
    versions: [8],
    structs: {
      Assembly: { Module: 24 },
      Module: { TypeRefToMethodTableMap: 8, ManifestModuleReferencesMap: 40, MemberRefToDescMap: 72 },
      SBuffer: { Size: 0, Data: 16 },
    },
    dacTableSlots: { AppDomain: 21 },
  },
  {
    source: DOMAIN_AND_MODULE,
    versions: [8],
    platform: 'linux x64',
    structs: {
      AppDomain: { DomainAssemblyList: 2544, FriendlyName: 2928 },
      SystemDomain: { GlobalLoaderAllocator: 2560 },
      Module: { ...net8Module(248, 752, 1120), DynamicMetadata: 1688 },
    },
  },
  {
    source: DOMAIN_AND_MODULE,
    versions: [8],
    platform: 'linux arm64',
    structs: {
      AppDomain: { DomainAssemblyList: 2656, FriendlyName: 3056 },
      SystemDomain: { GlobalLoaderAllocator: 2672 },
      Module: { ...net8Module(256, 784, 1160), DynamicMetadata: 1744 },
    },
  },
  {
    source: DOMAIN_AND_MODULE,
    versions: [8],
    platform: 'windows x64',
    structs: {
      AppDomain: { DomainAssemblyList: 1208, FriendlyName: 1416 },
      SystemDomain: { GlobalLoaderAllocator: 1224 },
      Module: { ...net8Module(152, 368, 640), DynamicMetadata: 1016 },
    },
  },
  { source: 'vm/assembly.hpp', versions: [9], structs: { Assembly: { Module: 16 } } },
  net9('linux x64', { assemblies: 1824, name: 2208 }, { file: 280, types: 808, methods: 960 }),
  net9('linux arm64', { assemblies: 1912, name: 2312 }, { file: 288, types: 832, methods: 992 }),
  net9('windows x64', { assemblies: 776, name: 984 }, { file: 184, types: 520, methods: 576 }),
  {
    source: 'vm/datadescriptor/datadescriptor.inc',
    versions: since(11),
    renamed: { 'AppDomain.DomainAssemblyList': 'AppDomain.AssemblyList' },
  },
];
