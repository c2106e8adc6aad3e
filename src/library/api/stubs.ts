import type { AddressType, StubStep } from '../../dac/access/stubs.js';
import type { ThreadInfo } from './threads.js';

/** One of the dump's threads, or the registers of one by lower-case name. It is taken to stand at the first stub. */
export type StubTask = ThreadInfo | { readonly registers: Readonly<Record<string, bigint>> };

export interface FollowedStub extends StubStep {
  /** The name of `methodDesc`. */
  readonly method?: string;
}

/** With the meaning that IXCLRDataProcess gives these methods. */
export interface Stubs {
  getAddressType(address: number): AddressType;
  /** `followStub2` without a task. */
  followStub(address: number, buffer?: Uint8Array | null): FollowedStub;
  /**
   * One step. Pass no buffer at first, then the last step's address and buffer, until the flag is `exit`. Throws a
   * SosError where there is no stub, at a cycle, and at a stub that depends on the receiver if there is no task.
   */
  followStub2(task: StubTask | null | undefined, address: number, buffer?: Uint8Array | null): FollowedStub;
}
