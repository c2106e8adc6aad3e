import type { Address } from '../../common/hex.js';
import type { DomainRecord, LoaderTables } from '../access/modules.js';
import type { Structs } from '../layout/structs.js';
import type { LookupMap } from './modules.js';

export function readDomain(structs: Structs): DomainRecord {
  const address = structs.global('AppDomain');
  const systemDomain = structs.global('SystemDomain');
  const allocator = systemDomain + structs.offset('SystemDomain.GlobalLoaderAllocator');
  const name = structs.pointer(address, 'AppDomain.FriendlyName');
  return {
    address,
    systemDomain,
    name: name === 0 ? '' : structs.memory.terminatedUtf16(name),
    lowFrequencyHeap: structs.pointer(allocator, 'LoaderAllocator.LowFrequencyHeap'),
    highFrequencyHeap: structs.pointer(allocator, 'LoaderAllocator.HighFrequencyHeap'),
    stubHeap: structs.has('LoaderAllocator.StubHeap') ? structs.pointer(allocator, 'LoaderAllocator.StubHeap') : 0,
  };
}

export function readLoaderTables(structs: Structs, module: Address): LoaderTables {
  const table = (map: LookupMap): Address =>
    structs.pointer(module + structs.offset(`Module.${map}`), 'ModuleLookupMap.TableData');
  return {
    loaderAllocator: structs.pointer(module, 'Module.LoaderAllocator'),
    typeDefMap: table('TypeDefToMethodTableMap'),
    typeRefMap: table('TypeRefToMethodTableMap'),
    methodDefMap: table('MethodDefToDescMap'),
    fieldDefMap: table('FieldDefToDescMap'),
    memberRefMap: table('MemberRefToDescMap'),
    assemblyRefMap: table('ManifestModuleReferencesMap'),
  };
}
