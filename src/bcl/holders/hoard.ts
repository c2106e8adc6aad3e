import type { Address } from '../../common/hex.js';
import type { ManagedObject } from '../../heap/managed-object.js';

export type HoardKind =
  'memory-cache' | 'root-disposables' | 'scope-disposables' | 'registrations' | 'tracked-entities' | 'timers';

/** A structure of the framework that keeps items for the program, with those items counted as the program would. */
export class Hoard {
  count = 0;
  /** The number of items of each type, or with each callback. */
  readonly counts = new Map<string, number>();

  constructor(
    readonly kind: HoardKind,
    /** The object by which the program knows it. */
    readonly whole: ManagedObject,
    /** The objects that would go if it were emptied. */
    readonly parts: Address[] = [],
  ) {}

  add(name: string, part?: Address): void {
    this.count++;
    this.counts.set(name, (this.counts.get(name) ?? 0) + 1);
    if (part !== undefined) this.parts.push(part);
  }
}
