import type { TypeAccess } from '../../access/types.js';
import type { Dac } from '../sos/load-dac.js';
import { localModuleStatics } from './local-module-statics.js';

export type StaticsAccess = Pick<TypeAccess, 'staticBases' | 'threadStaticBases' | 'isInitialized'>;

const INITIALIZED = 1;

/** From .NET 9 each type has static bases of its own; before, they belong to its module. */
export function staticsOf(dac: Dac): StaticsAccess {
  const { sos14 } = dac;
  if (!sos14) return localModuleStatics(dac);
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
