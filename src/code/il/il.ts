import type { Address } from '../../common/hex.js';
import type { ModuleRecord } from '../../dac/access/modules.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { NameSources } from '../../images/il/ildasm-formatter.js';
import type { TokenNamer } from '../../images/il/listing.js';
import type { MethodBody } from '../../images/il/method-body.js';

/** A method's IL, from an image or from a dynamic method. */
export interface MethodIl extends Omit<MethodBody, 'localsToken' | 'maxStack'> {
  /** The address of the IL header; 0 for a dynamic method, which has no header. */
  readonly address: Address;
  /** Undefined for a dynamic method that is still being written. */
  readonly maxStack: number | undefined;
  /** The types of the locals, by slot. */
  readonly locals: readonly string[];
  readonly nameToken: TokenNamer;
}

export function nameSources(clr: ManagedProcess, module?: ModuleRecord): NameSources {
  return {
    metadata: module && clr.images.metadata(module),
    pointerSize: clr.memory.pointerSize,
    typeHandleName: (typeHandle) => clr.types.find(typeHandle)?.name,
  };
}
