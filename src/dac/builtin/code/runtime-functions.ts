import type { Address } from '../../../common/hex.js';
import { partitionPoint } from '../../../common/search.js';
import type { Structs } from '../structs.js';

/** A sorted table of RUNTIME_FUNCTIONs: one for each method body and each funclet. */
export class RuntimeFunctions {
  constructor(
    private readonly structs: Structs,
    private readonly base: Address,
    private readonly table: Address,
    readonly count: number,
  ) {}

  /** The last function that starts at or before the address; -1 for none. */
  indexAt(address: Address): number {
    return partitionPoint(this.count, (index) => this.start(index) > address) - 1;
  }

  entry(index: number): Address {
    return this.table + index * this.structs.size('RuntimeFunction');
  }

  start(index: number): Address {
    return this.base + this.structs.u32(this.entry(index), 'RuntimeFunction.BeginAddress');
  }

  end(index: number): Address {
    return this.base + this.structs.u32(this.entry(index), 'RuntimeFunction.EndAddress');
  }

  unwindInfo(index: number): Address {
    return this.base + this.structs.u32(this.entry(index), 'RuntimeFunction.UnwindData');
  }
}
