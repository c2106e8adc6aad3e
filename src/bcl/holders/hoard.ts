import type { Address } from '../../common/hex.js';
import type { ManagedObject } from '../../heap/managed-object.js';

export type HoardKind =
  'memory-cache' | 'root-disposables' | 'scope-disposables' | 'registrations' | 'tracked-entities' | 'timers';

/**
 * A framework structure that keeps items for the program, such as a cache, with the items counted as the programmer
 * would count them.
 */
export class Hoard {
  count = 0;
  /** The number of items of each type, or with each callback. */
  readonly counts = new Map<string, number>();

  constructor(
    readonly kind: HoardKind,
    /** The object by which the program knows the structure. */
    readonly whole: ManagedObject,
    /** The objects that would be released if the structure were emptied. */
    readonly parts: Address[] = [],
  ) {}

  add(name: string, part?: Address): void {
    this.count++;
    this.counts.set(name, (this.counts.get(name) ?? 0) + 1);
    if (part !== undefined) this.parts.push(part);
  }
}
