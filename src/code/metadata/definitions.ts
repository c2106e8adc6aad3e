import { ifReadable } from '../../common/errors.js';
import { prefixedHex } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import type { ModuleRecord } from '../../dac/access/modules.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { Metadata } from '../../images/metadata/metadata.js';
import { makeToken, Table, type Token } from '../../images/metadata/tokens.js';

export interface Definition {
  readonly token: Token;
  readonly name: string;
}

/** All the types that the module defines, as far as the dump holds their names. */
export function typesOf(clr: ManagedProcess, module: ModuleRecord): readonly Definition[] {
  const metadata = clr.images.metadata(module);
  const count = ifReadable(() => metadata?.rowCount(Table.TypeDef));
  const types = metadata ? typesIn(metadata) : [];
  // The module of dynamic methods defines no types.
  const isEmpty = (): boolean => module.isDynamic && clr.access.modules.loadedTypes(module.address).length === 0;
  if (types.length !== count && !isEmpty()) reportUnsearched(clr, module);
  return types;
}

export const typesIn = perOwner((metadata: Metadata): readonly Definition[] => {
  const length = ifReadable(() => metadata.rowCount(Table.TypeDef)) ?? 0;
  return Array.from({ length }, (_, index) => makeToken(Table.TypeDef, index + 1)).flatMap((token) => {
    const name = ifReadable(() => metadata.typeDefName(token));
    return name === undefined ? [] : [{ token, name }];
  });
});

export function reportUnsearched(clr: ManagedProcess, module: ModuleRecord): void {
  clr.reporter.partial(
    module.isDynamic
      ? `the metadata of the emitted module ${prefixedHex(module.address)} was not found, so it was not searched.`
      : `the dump lacks metadata of ${clr.images.assemblyName(module)}, so the search is incomplete. Name its folder with --binaries.`,
  );
}
