import { ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { lazy, memoize } from '../../../common/memo.js';
import { makeToken, Table } from '../../../images/metadata/tokens.js';
import type { LoadedType, ModuleAccess, ModuleRecord } from '../../access/modules.js';
import { withVisitor } from '../com/callback.js';
import { withObject } from '../com/client.js';
import type { Dac } from '../sos/load-dac.js';

const ModuleMap = { [Table.TypeDef]: 0, [Table.TypeRef]: 1 };

export function moduleFacet({ sos, sos8 }: Dac): ModuleAccess {
  const addresses = lazy(() =>
    sos.GetAssemblyList(sos.GetAppDomainList()).flatMap((assembly) => sos.GetAssemblyModuleList(assembly)),
  );

  const read = memoize((address: Address): ModuleRecord => {
    const data = sos.GetModuleData(address);
    const image = withObject(sos.GetModule(address), (module) => module.RequestImageData());
    const hasFile = !image.isDynamic && !image.isInMemory;
    return {
      address,
      assembly: data.assembly,
      path: hasFile ? (ifReadable(() => sos.GetPEFileName(data.peAssembly)) ?? '') : '',
      isDynamic: image.isDynamic,
      imageBase: image.isDynamic ? 0 : data.imageBase,
      imageSize: image.isDynamic ? 0 : image.imageSize,
      layout: image.isFileLayout ? 'flat' : 'mapped',
      metadataAddress: data.metadataAddress,
      metadataSize: data.metadataSize,
    };
  });

  function typesIn(module: Address, table: keyof typeof ModuleMap): LoadedType[] {
    const types: LoadedType[] = [];
    withVisitor(
      (row, methodTable) =>
        types.push({ token: makeToken(table, Number(BigInt.asUintN(32, row))), methodTable: Number(methodTable) }),
      (visitor) => sos.TraverseModuleMap(ModuleMap[table], module, visitor),
    );
    return types.filter(({ methodTable }) => methodTable !== 0);
  }

  return {
    domain() {
      const { address, lowFrequencyHeap, highFrequencyHeap, stubHeap } = sos.GetAppDomainData(sos.GetAppDomainList());
      const { systemDomain } = sos.GetAppDomainStoreData();
      return {
        address,
        systemDomain,
        name: sos.GetAppDomainName(address),
        lowFrequencyHeap,
        highFrequencyHeap,
        stubHeap,
      };
    },
    loaderTables(module) {
      const data = sos.GetModuleData(module);
      const { loaderAllocator, typeDefMap, typeRefMap, methodDefMap, fieldDefMap, memberRefMap } = data;
      const assemblyRefMap = data.manifestModuleReferencesMap;
      return { loaderAllocator, typeDefMap, typeRefMap, methodDefMap, fieldDefMap, memberRefMap, assemblyRefMap };
    },
    loadedTypes: (module) => typesIn(module, Table.TypeDef),
    referencedTypes: (module) => typesIn(module, Table.TypeRef),
    loadContext(module) {
      // The DAC answers only for a type.
      const type = typesIn(module, Table.TypeDef).at(0);
      return type && sos8.GetAssemblyLoadContext(type.methodTable);
    },
    list: () => addresses().map(read),
    // GetModuleData takes any readable address for a module.
    module: (address) => (addresses().includes(address) ? read(address) : undefined),
  };
}
