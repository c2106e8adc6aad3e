import { hex } from '../../common/hex.js';
import type { ManagedThread } from '../../threads/managed-thread.js';
import { asHex, type Hex } from '../framework/result.js';

/** How a result names a thread. */
export interface ThreadReference {
  /** What `setthread` takes; null for a thread that is not running. */
  readonly index: number | null;
  readonly osId: number;
  readonly managedThreadId: number;
  /** The runtime's Thread. */
  readonly address: Hex;
  readonly name: string | null;
}

export function threadReference(thread: ManagedThread): ThreadReference {
  const { osId, managedId, address } = thread.record;
  return {
    index: thread.index ?? null,
    osId,
    managedThreadId: managedId,
    address: asHex(address),
    name: thread.name() ?? null,
  };
}

/** `thread 11 (OS id 0x56f8) "billing"` */
export function threadText({ index, osId, managedThreadId, name }: ThreadReference): string {
  const identity =
    index === null ? `ended thread (managed id ${managedThreadId})` : `thread ${index} (OS id 0x${hex(osId)})`;
  return name === null ? identity : `${identity} "${name}"`;
}
