import type { Address } from '../../common/hex.js';
import type { DataAccess } from '../access/data-access.js';
import type { Structs } from '../layout/structs.js';
import type { Target } from '../target/target.js';
import type { Processor, StubRegion } from './processor.js';

/** The facts about stubs that each engine finds in its own way. */
export interface StubOwner {
  /** Undefined where the runtime keeps no stubs, whatever the bytes there look like. */
  regionAt(address: Address): StubRegion | undefined;
  appDomain(): Address;
  /** The code whose calls the stub at this address counts, by the runtime's own list of such stubs. */
  countedCode?(stub: Address): Address | undefined;
}

export type StubFacets = Pick<DataAccess, 'code' | 'modules' | 'types'>;

/** What the decoder works on. */
export interface StubRuntime {
  readonly target: Target;
  readonly facets: StubFacets;
  readonly owner: StubOwner;
  readonly processor: Processor;
  /** On a runtime that has no tables, stubs are followed as far as their own bytes tell. */
  readonly structs: Structs;
}

export function isInRuntime({ target: { runtimeModule } }: StubRuntime, address: Address): boolean {
  return address >= runtimeModule.base && address < runtimeModule.base + runtimeModule.size;
}
