import { ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { lazy, memoize } from '../../../common/memo.js';
import type { ModuleAccess, ModuleRecord } from '../../access/modules.js';
import { withObject } from '../com/client.js';
import type { Dac } from '../sos/load-dac.js';

export function moduleFacet({ sos }: Dac): ModuleAccess {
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

  return {
    list: () => addresses().map(read),
    // GetModuleData takes any readable address for a module.
    module: (address) => (addresses().includes(address) ? read(address) : undefined),
  };
}
