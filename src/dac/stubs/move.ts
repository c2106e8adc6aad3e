import type { Address } from '../../common/hex.js';
import type { StubEnd, StubHop } from '../access/stubs.js';

/** What a call does at one stub: it goes on to an address, or the chain ends. */
export interface Move {
  readonly hop: StubHop;
  readonly to: Address | StubEnd;
  /** Set by a stub that replaces the first argument; 0 if the new one is not known. */
  readonly receiver?: Address;
}
