import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { memoize, perOwner } from '../../common/memo.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { Token } from '../../images/metadata/tokens.js';
import type { PortablePdb } from '../../images/pdb/portable-pdb.js';
import { symbolsAt } from './method-symbols.js';

export interface SourceLine {
  /** The file's path as the compiler saw it. */
  readonly file: string;
  readonly line: number;
}

export { pdbOf } from './method-symbols.js';

/** The statement at an offset that the PDB knows. */
export function lineAt(pdb: PortablePdb, method: Token, offset: number | undefined): SourceLine | undefined {
  const location = offset === undefined ? undefined : pdb.locate(method, offset);
  return location && { file: location.document.path, line: location.startLine };
}

const lines = perOwner((clr: ManagedProcess) =>
  memoize((address: Address): SourceLine | undefined => {
    if (clr.access.code.sourceLine) return clr.access.code.sourceLine(address);
    const symbols = symbolsAt(clr, address);
    return symbols && lineAt(symbols.pdb, symbols.token, symbols.offset);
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
