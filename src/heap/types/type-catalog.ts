import { DataError } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { lazy, memoize } from '../../common/memo.js';
import type { Reporter } from '../../common/reporter.js';
import type { DataAccess } from '../../dac/access/data-access.js';
import type { ModuleImages } from '../../dac/target/module-images.js';
import { ManagedType } from './managed-type.js';
import { type ObjectLayout, objectLayoutOf } from '../../dac/layout/object-layout.js';

/** Every type met so far. The engine is asked once per method table. */
export class TypeCatalog {
  /** The types by `ManagedType.index`, which stands for a type in typed arrays. */
  readonly all: ManagedType[] = [];

  constructor(
    readonly access: DataAccess,
    readonly images: ModuleImages,
    readonly reporter: Reporter,
  ) {}

  get objectLayout(): ObjectLayout {
    return objectLayoutOf(this.images.memory);
  }

  readonly wellKnown = lazy(() => this.access.types.wellKnown());

  readonly module = memoize((address: Address) => this.access.modules.module(address));

  /** Undefined if the address is not a method table. */
  readonly find = memoize((methodTable: Address): ManagedType | undefined => {
    const record = methodTable === 0 ? undefined : this.access.types.type(methodTable);
    if (!record) return undefined;
    const type = new ManagedType(this, record, this.all.length);
    this.all.push(type);
    return type;
  });

  /** The core library's type of that name. Undefined if this runtime has none, or has not loaded it. */
  readonly coreType = memoize((name: string): ManagedType | undefined => {
    const { metadata, record } = this.get(this.wellKnown().object);
    if (!metadata) throw new DataError('the dump lacks the metadata of System.Private.CoreLib');
    const token = metadata.findTypeDef(name);
    return token === undefined ? undefined : this.find(this.access.types.definedType(record.module, token));
  });

  /** Marks the result as partial, for a name that belongs to this module. */
  reportMissingName(module: Address | undefined): void {
    const reason = this.access.capabilities.whyLacks?.('fields');
    if (reason) return this.reporter.partial(`some names are missing: ${reason}.`);
    this.images.reportMissingName(this.reporter, this.access.modules, module ? this.module(module) : undefined);
  }

  /** Like `find`, but throws, because the runtime itself has named this method table. */
  get(methodTable: Address): ManagedType {
    const type = this.find(methodTable);
    if (!type) throw new DataError(`the method table at ${prefixedHex(methodTable)} is missing or damaged`);
    return type;
  }
}
