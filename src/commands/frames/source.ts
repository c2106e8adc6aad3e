import { CommandError, ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { memoize, perOwner } from '../../common/memo.js';
import { methodLabel } from '../../code/methods.js';
import { pdbOf, type SourceLine, sourceLineOf } from '../../code/sources/source-lines.js';
import { isCompiled, SourceFinder } from '../../code/sources/source-finder.js';
import { requireFeature } from '../../heap/features.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { PortablePdb, SourceDocument } from '../../images/pdb/portable-pdb.js';
import type { Session } from '../../session/session.js';
import type { NumberedFrame } from '../../threads/stacks/numbered-frames.js';

const TAB_WIDTH = 4;

interface SourcePlace {
  /** Undefined where the lines come from DWARF. */
  readonly pdb: PortablePdb | undefined;
  readonly document: SourceDocument;
  readonly line: number;
}

/** `path` and `associatesource` replace the finder. */
export function sourcesOf({ lineage }: Pick<Session, 'lineage'>): { finder: SourceFinder } {
  return sourcesByTarget(lineage);
}

const sourcesByTarget = perOwner<object, { finder: SourceFinder }>(() => ({ finder: new SourceFinder() }));

const documents = perOwner((pdb: PortablePdb) =>
  memoize((file: string) => ifReadable(() => pdb.documents().find(({ path }) => path === file))),
);

function placeOf(clr: ManagedProcess, methodDesc: Address, { file, line }: SourceLine): SourcePlace | undefined {
  if (clr.access.code.sourceLine) return { pdb: undefined, document: { token: 0, path: file }, line };
  const pdb = pdbOf(clr, clr.access.code.method(methodDesc)?.module ?? 0);
  const document = pdb && documents(pdb)(file);
  return pdb && document && { pdb, document, line };
}

export function requireSourcePlace({ thread: { clr }, number, methodDesc, ip, isActive }: NumberedFrame): SourcePlace {
  const line = sourceLineOf(clr, ip, isActive);
  const place = line && placeOf(clr, methodDesc, line);
  if (place) return place;
  requireFeature(clr, 'fields');
  const module = clr.types.module(clr.access.code.method(methodDesc)?.module ?? 0);
  const isChanged = clr.access.code.ilVersionAt(isActive ? ip : ip - 1).kind !== 'original';
  const reason =
    module && !clr.access.code.sourceLine && !pdbOf(clr, module.address)
      ? `no PDB of ${clr.images.assemblyName(module)} was found. "up" goes to its caller; --binaries names a folder with PDBs`
      : `${isChanged ? 'its IL is not the one that the PDB describes' : 'its code is not mapped to a line'}. "up" goes to its caller`;
  throw new CommandError(`frame ${number}, ${methodLabel(clr, methodDesc)}, has no source:\n${reason}.`);
}

/** The text of a line, for the commands that show it in passing: only from the very file that was compiled. */
export function sourceTextAt(
  session: Session,
  clr: ManagedProcess,
  methodDesc: Address,
  line: SourceLine,
): string | undefined {
  const place = placeOf(clr, methodDesc, line);
  const source = place && sourcesOf(session).finder.find(place.pdb, place.document);
  return source && isCompiled(source) ? source.lines.at(line.line - 1) : undefined;
}

export function withoutTabs(line: string): string {
  return line.split('\t').reduce((text, part) => text + ' '.repeat(TAB_WIDTH - (text.length % TAB_WIDTH)) + part);
}
