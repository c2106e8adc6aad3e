import { DataError } from '../../../common/errors.js';
import { type Address, prefixedHex } from '../../../common/hex.js';

/** Reads a null-terminated linked list, in order. */
export function readChain<T extends { readonly next: Address }>(
  what: string,
  first: Address,
  read: (node: Address) => T,
): Map<Address, T> {
  const nodes = new Map<Address, T>();
  for (let at = first; at !== 0;) {
    if (nodes.has(at)) throw new DataError(`the list of ${what} runs in a circle at ${prefixedHex(at)}`);
    const node = read(at);
    nodes.set(at, node);
    at = node.next;
  }
  return nodes;
}
