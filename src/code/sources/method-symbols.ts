import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { memoize, perOwner } from '../../common/memo.js';
import type { IlVersion, MethodRecord } from '../../dac/access/code.js';
import { originalIlOffset } from '../../dac/shared/il-offsets.js';
import { SUPERSEDED_REASON } from '../../dac/shared/method-bodies.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { lasting } from '../../images/lasting.js';
import { findPdb, loadedPdb } from '../../images/pdb/find-pdb.js';
import type { PortablePdb } from '../../images/pdb/portable-pdb.js';
import { rowOf } from '../../images/metadata/tokens.js';
import { reportUnverifiedIl } from '../methods.js';

type MethodKey = Pick<MethodRecord, 'module' | 'token' | 'methodDesc'>;

const pdbs = perOwner((clr: ManagedProcess) =>
  memoize((address: Address): PortablePdb | undefined => {
    const module = clr.types.module(address);
    const image = module && clr.images.image(module);
    if (!image) return undefined;
    const { symbols } = module;
    // The PDBs of a single-file app lie beside its executable.
    const path = clr.images.wantedFile(module);
    const loaded = symbols && ifReadable(() => loadedPdb(image, clr.memory, symbols));
    const find = (): PortablePdb | undefined => ifReadable(() => findPdb(image, path, clr.target.binaries));
    return loaded ?? lasting(clr.target, 'pdb', module.imageBase, find);
  }),
);

/** The module's portable PDB: embedded, loaded with its image from bytes, or in a file with its id. */
export function pdbOf(clr: ManagedProcess, module: Address): PortablePdb | undefined {
  return pdbs(clr)(module);
}

/**
 * A PDB describes the IL in its image. It fits another version only through a profiler's map of offsets. Where the
 * module has a PDB that does not fit, the answer is partial.
 */
function pdbOfVersion(
  clr: ManagedProcess,
  { module, token, methodDesc }: MethodKey,
  version: IlVersion,
): PortablePdb | undefined {
  const pdb = rowOf(token) === 0 ? undefined : pdbOf(clr, module);
  if (!pdb) return undefined;
  if (version.kind === 'unverified') reportUnverifiedIl(clr, module);
  if (version.kind === 'replaced' ? version.offsets.length > 0 : version.kind !== 'superseded') return pdb;
  // A method that a profiler has added never had a source.
  if (version.kind === 'replaced' && !version.isEdit && pdb.sequencePoints(token).length === 0) return undefined;
  const name = clr.access.code.methodName(methodDesc) ?? 'an edited method';
  clr.reporter.partial(`the lines and the names of the locals of ${name} are unknown, because ${whyUnfit(version)}.`);
  return undefined;
}

function whyUnfit(version: IlVersion): string {
  if (version.kind !== 'replaced') return SUPERSEDED_REASON;
  return version.isEdit
    ? 'hot reload wrote its IL, and the runtime does not keep the PDB of an edit'
    : 'a profiler rewrote its IL and left no map to the original';
}

/**
 * The symbols for reading a method's IL. `pdbOffset` turns an instruction's offset into the offset that the PDB uses.
 */
export function symbolsOf(
  clr: ManagedProcess,
  method: MethodKey,
  version: IlVersion,
): { readonly pdb: PortablePdb; pdbOffset(offset: number): number | undefined } | undefined {
  const pdb = pdbOfVersion(clr, method, version);
  return pdb && { pdb, pdbOffset: (offset) => originalIlOffset(version, offset) };
}

/** The symbols of the code at an address, with the offset by which the PDB knows that place. */
export function symbolsAt(
  clr: ManagedProcess,
  address: Address,
): { readonly pdb: PortablePdb; readonly token: number; readonly offset: number | undefined } | undefined {
  const { code } = clr.access;
  const body = code.codeAt(address);
  const method = body && code.method(body.methodDesc);
  const pdb = method && pdbOfVersion(clr, method, code.ilVersionAt(address));
  return pdb && { pdb, token: method.token, offset: code.ilOffset(address) };
}
