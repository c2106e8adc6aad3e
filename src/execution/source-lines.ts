import { ifReadable } from '../common/errors.js';
import type { Address } from '../common/hex.js';
import { memoize, perOwner } from '../common/memo.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import { findPdb } from '../images/pdb/find-pdb.js';
import type { PortablePdb } from '../images/pdb/portable-pdb.js';

export interface SourceLine {
  /** As the compiler saw it. */
  readonly file: string;
  readonly line: number;
}

const pdbs = perOwner((clr: ManagedProcess) =>
  memoize((address: Address): PortablePdb | undefined => {
    const module = clr.types.module(address);
    const image = module && clr.images.image(module);
    return image && ifReadable(() => findPdb(image, module.path, clr.target.binaries));
  }),
);

/** The module's portable PDB, embedded or in a file with its id. */
export function pdbOf(clr: ManagedProcess, module: Address): PortablePdb | undefined {
  return pdbs(clr)(module);
}

const lines = perOwner((clr: ManagedProcess) =>
  memoize((address: Address): SourceLine | undefined => {
    const { code } = clr.access;
    const body = code.codeAt(address);
    const method = body && code.method(body.methodDesc);
    const pdb = method && pdbOf(clr, method.module);
    const ilOffset = pdb && code.ilOffset(address);
    const location = method && ilOffset !== undefined ? pdb?.locate(method.token, ilOffset) : undefined;
    return location && { file: location.document.path, line: location.startLine };
  }),
);

const startsMethod = perOwner((clr: ManagedProcess) =>
  memoize((ip: Address) => clr.access.code.codeAt(ip)?.start === ip),
);

/**
 * The statement that the code at `ip` belongs to. Unless the instruction `isActive` (about to run, or faulting), `ip` is
 * a return address, which may already belong to the statement after the call.
 */
export function sourceLineOf(clr: ManagedProcess, ip: Address, isActive: boolean): SourceLine | undefined {
  return ifReadable(() => lines(clr)(isActive || startsMethod(clr)(ip) ? ip : ip - 1));
}
