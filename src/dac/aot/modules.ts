import { DataError, ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { lazy, memoize } from '../../common/memo.js';
import { fileName } from '../../common/paths.js';
import type { LoadedType, ModuleAccess, ModuleRecord } from '../access/modules.js';
import type { Assembly } from './program/definitions.js';
import type { Sources } from './sources.js';

export const NO_LOADER = 'a Native AOT program loads no assemblies, and has no domain, load contexts or loader heaps';

/** The assemblies that were compiled into the program stand in for modules. */
export class AotModules implements ModuleAccess {
  constructor(private readonly sources: Sources) {}

  readonly list = lazy((): ModuleRecord[] => {
    ifReadable(this.sources.methods.readOwners);
    return Array.from(this.sources.definitions.assemblies.values(), this.recordOf);
  });

  module(address: Address): ModuleRecord | undefined {
    const assembly = this.assemblyAt(address);
    return assembly && this.recordOf(assembly);
  }

  assemblyAt(address: Address): Assembly | undefined {
    return Array.from(this.sources.definitions.assemblies.values()).find((each) => each.address === address);
  }

  loadedTypes(module: Address): LoadedType[] {
    const { definitions } = this.sources;
    const assembly = this.assemblyAt(module);
    if (assembly) definitions.readAll(assembly);
    const types = assembly?.rows.map((it) => ({ token: it.token, methodTable: definitions.methodTableOf(it) })) ?? [];
    return types.filter(({ methodTable }) => methodTable !== 0);
  }

  referencedTypes(): LoadedType[] {
    return [];
  }

  loadContext(): Address {
    return 0;
  }

  domain(): never {
    throw new DataError(NO_LOADER);
  }

  loaderTables(): never {
    throw new DataError(NO_LOADER);
  }

  private readonly recordOf = memoize(({ address, identity: { name } }: Assembly): ModuleRecord => ({
    address,
    assembly: address,
    path: `${name}.dll`,
    isDynamic: false,
    imageBase: 0,
    imageSize: 0,
    layout: 'flat',
    metadataAddress: address,
    metadataSize: 1,
    isProgram: name === fileName(this.sources.program.target.runtimeModule.path).replace(/\.so$/, ''),
  }));
}
