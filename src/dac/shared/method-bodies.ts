import { DataError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { rowOf, Table, type Token } from '../../images/metadata/tokens.js';
import type { IlVersion } from '../access/code.js';
import type { ModuleRecord } from '../access/modules.js';
import type { ModuleImages } from '../target/module-images.js';

export const SUPERSEDED_REASON =
  'its code is older than its latest edit, and the dump does not tell from which version';

/** Where the header of this version of a method's IL lies; 0 if it has no body. Throws DataError if that is unknown. */
export function bodyAddress(images: ModuleImages, module: ModuleRecord, token: Token, version: IlVersion): Address {
  if (version.kind === 'replaced') return version.address;
  if (version.kind === 'superseded') throw new DataError(`the method's IL is unknown, because ${SUPERSEDED_REASON}.`);
  if (module.isDynamic && version.kind === 'original') return 0;
  const [image, original] = [images.image(module), images.originalMetadata(module)];
  if (!image || !original) throw new DataError(`the dump lacks the assembly ${images.assemblyName(module)}`);
  // Hot reload writes a place in its own delta over the RVA of an edited method.
  const metadata = rowOf(token) <= original.rowCount(Table.MethodDef) ? original : images.metadata(module);
  const rva = metadata?.method(token).rva;
  return rva ? image.positionOf(rva) : 0;
}
