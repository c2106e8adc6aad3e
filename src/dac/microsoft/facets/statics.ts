import { DataError, ifReadable } from '../../../common/errors.js';
import { type Address, prefixedHex } from '../../../common/hex.js';
import { structsOfVersion } from '../../target/structs-of-version.js';
import { type LocalModules, localModuleStatics, type StaticsAccess } from '../../shared/local-module-statics.js';
import type { Dac } from '../sos/load-dac.js';

const INITIALIZED = 1;
/** The earlier versions lay out their statics as this one does. */
const LAST_WITH_LOCAL_MODULES = 8;

/** From .NET 9 each type has static bases of its own; before, they belong to its module. */
export function staticsOf(dac: Dac): StaticsAccess {
  const { sos14 } = dac;
  if (!sos14) return localModuleStatics(structsOfVersion(dac.target, LAST_WITH_LOCAL_MODULES), localModules(dac));
  return {
    staticBases(methodTable) {
      const [nonGc, gc] = sos14.GetStaticBaseAddress(methodTable);
      return { gc, nonGc };
    },
    threadStaticBases(methodTable, thread) {
      const [nonGc, gc] = sos14.GetThreadStaticBaseAddress(methodTable, thread);
      return { gc, nonGc };
    },
    isInitialized: (methodTable) => (sos14.GetMethodTableInitializationFlags(methodTable) & INITIALIZED) !== 0,
  };
}

function localModules({ sos }: Dac): LocalModules {
  const outOfReach = (methodTable: Address): never => {
    throw new DataError(
      `before .NET 9, the DAC cannot find the statics of the emitted or collectible type ${prefixedHex(methodTable)}`,
    );
  };
  return {
    definition: (methodTable) => sos.GetMethodTableData(methodTable),
    ofDomain: (module) => sos.GetDomainLocalModuleDataFromModule(module),
    ofThread(module, thread) {
      const { index } = sos.GetModuleData(module);
      return ifReadable(() => sos.GetThreadLocalModuleData(thread, index));
    },
    dynamicClassId: outOfReach,
    loaderHandleTarget: outOfReach,
  };
}
