import { ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import type { Structs } from '../../layout/structs.js';
import { unwindFormat } from './unwind-formats.js';

const LINEAR_SEARCH_LENGTH = 10;

/** A sorted table of RUNTIME_FUNCTIONs: one for each method body and each funclet. */
export class RuntimeFunctions {
  constructor(
    private readonly structs: Structs,
    private readonly base: Address,
    private readonly table: Address,
    readonly count: number,
  ) {}

  /**
   * The last function that starts at or before the address; -1 for none. It probes the entries that the runtime's own
   * search does, because a heap dump holds only the pages that were touched while its stacks were walked.
   */
  indexAt(address: Address): number {
    let low = 0;
    let high = this.count - 1;
    while (high - low > LINEAR_SEARCH_LENGTH) {
      const middle = (low + high) >>> 1;
      if (address < this.start(middle)) high = middle - 1;
      else low = middle;
    }
    while (low <= high && this.start(low) <= address) low++;
    return low - 1;
  }

  /** On Windows a method's header may count more entries than the JIT filled. The rest hold zeros, or older data. */
  withoutUnfilled(): RuntimeFunctions {
    const hasEnds = this.structs.has('RuntimeFunction.EndAddress');
    const follows = (index: number): boolean =>
      this.start(index) > this.start(index - 1) &&
      (!hasEnds || (this.start(index) >= this.end(index - 1) && this.end(index) > this.start(index)));
    let filled = 1;
    while (filled < this.count && ifReadable(() => follows(filled))) filled++;
    return filled < this.count ? new RuntimeFunctions(this.structs, this.base, this.table, filled) : this;
  }

  entry(index: number): Address {
    return this.table + index * this.structs.size('RuntimeFunction');
  }

  start(index: number): Address {
    return this.base + this.structs.u32(this.entry(index), 'RuntimeFunction.BeginAddress');
  }

  end(index: number): Address {
    return unwindFormat(this.structs).end(this.structs, this.base, this.entry(index));
  }

  isContinuation(index: number): boolean {
    return unwindFormat(this.structs).isContinuation(this.structs, this.base, this.entry(index));
  }

  gcInfo(index: number): Address {
    return unwindFormat(this.structs).gcInfo(this.structs, this.base, this.entry(index));
  }

  /** The start of the body or funclet that the function is a piece of. On arm64, one over a megabyte is cut up. */
  ownerStart(index: number, first: number): Address {
    let owner = index;
    while (owner > first && ifReadable(() => this.isContinuation(owner))) owner--;
    return this.start(owner);
  }
}
