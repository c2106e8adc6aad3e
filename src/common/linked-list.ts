import { DataError } from './errors.js';
import { type Address, prefixedHex } from './hex.js';

/** The nodes of a null-terminated list in the dump. A cycle is an error that names `what` was being listed. */
export function* followList(what: string, first: Address, next: (node: Address) => Address): Generator<Address> {
  const seen = new Set<Address>();
  for (let node = first; node !== 0; node = next(node)) {
    if (seen.has(node)) throw new DataError(`the list of ${what} is damaged: it returns to ${prefixedHex(node)}`);
    seen.add(node);
    yield node;
  }
}
