import { DataError } from '../../common/errors.js';
import { alignUp, prefixedHex } from '../../common/hex.js';
import { LIMITS } from '../../common/limits.js';
import { BlobReader } from '../metadata/blob-reader.js';
import type { Token } from '../metadata/tokens.js';

export type ExceptionClause = {
  tryOffset: number;
  tryLength: number;
  handlerOffset: number;
  handlerLength: number;
} & ({ kind: 'catch'; catchType: Token } | { kind: 'filter'; filterOffset: number } | { kind: 'finally' | 'fault' });

export interface MethodBody {
  maxStack: number;
  initLocals: boolean;
  /** A StandAloneSig, or 0 for a method without locals. */
  localsToken: Token;
  code: Buffer;
  /** Inner clauses come before those that enclose them. */
  clauses: ExceptionClause[];
}

/** A PE image by RVA, or memory by address. Absent bytes throw DataError. */
export interface BodySource {
  bytes(position: number, length: number): Buffer;
}

const Tiny = { formatMask: 0x03, format: 0x02, sizeShift: 2, maxStack: 8 } as const;
const Fat = { formatMask: 0x07, format: 0x03, moreSections: 0x08, initLocals: 0x10, wordsShift: 12, size: 12 } as const;
const Section = { kindMask: 0x3f, exceptions: 0x01, fat: 0x40, more: 0x80, headerSize: 4 } as const;
const ClauseSize = { small: 12, fat: 24 } as const;
const ClauseFlags = { catch: 0, filter: 1, finally: 2, fault: 4 } as const;
const MOST_SECTIONS = 16;

/** Reads the header, code and exception clauses of the body at `position` (ECMA-335 II.25.4). */
export function readMethodBody(source: BodySource, position: number): MethodBody {
  const [first] = source.bytes(position, 1);
  if ((first & Tiny.formatMask) === Tiny.format) {
    const code = source.bytes(position + 1, first >> Tiny.sizeShift);
    return { maxStack: Tiny.maxStack, initLocals: false, localsToken: 0, code, clauses: [] };
  }
  const noBody = (): DataError => new DataError(`there is no IL method header at ${prefixedHex(position)}`);
  if ((first & Fat.formatMask) !== Fat.format) throw noBody();
  const header = new BlobReader(source.bytes(position, Fat.size), 'the method header');
  const [flags, maxStack, codeSize, localsToken] = [header.u16(), header.u16(), header.u32(), header.u32()];
  const headerSize = (flags >> Fat.wordsShift) * 4;
  if (headerSize < Fat.size || codeSize > LIMITS.ilBytes) throw noBody();
  const code = source.bytes(position + headerSize, codeSize);
  const sections = alignUp(position + headerSize + codeSize, 4);
  const clauses = flags & Fat.moreSections ? readExceptionClauses(source, sections) : [];
  return { maxStack, initLocals: (flags & Fat.initLocals) !== 0, localsToken, code, clauses };
}

/** Reads the data sections at `position`: those after a body's code, or the ones given to a DynamicILInfo. */
export function readExceptionClauses(source: BodySource, position: number): ExceptionClause[] {
  const clauses: ExceptionClause[] = [];
  for (let section = 0; section < MOST_SECTIONS; section++) {
    const header = source.bytes(position, Section.headerSize);
    const isFat = (header[0] & Section.fat) !== 0;
    const size = header.readUIntLE(1, isFat ? 3 : 1);
    if ((header[0] & Section.kindMask) === Section.exceptions) {
      // Some compilers leave the header out of the size. Like the runtime, rounding down accepts both.
      const clauseSize = isFat ? ClauseSize.fat : ClauseSize.small;
      const table = source.bytes(position + Section.headerSize, size - (size % clauseSize));
      const reader = new BlobReader(table, 'the exception table');
      while (reader.remaining > 0) clauses.push(readClause(reader, isFat));
    }
    if (!(header[0] & Section.more)) return clauses;
    position += alignUp(Math.max(size, Section.headerSize), 4);
  }
  throw new DataError('the method body is damaged: its data sections do not end');
}

function readClause(reader: BlobReader, isFat: boolean): ExceptionClause {
  const word = (): number => (isFat ? reader.u32() : reader.u16());
  const length = (): number => (isFat ? reader.u32() : reader.u8());
  const flags = word();
  const ranges = { tryOffset: word(), tryLength: length(), handlerOffset: word(), handlerLength: length() };
  const typeOrFilter = reader.u32();
  switch (flags) {
    case ClauseFlags.catch:
      return { kind: 'catch', ...ranges, catchType: typeOrFilter };
    case ClauseFlags.filter:
      return { kind: 'filter', ...ranges, filterOffset: typeOrFilter };
    case ClauseFlags.finally:
      return { kind: 'finally', ...ranges };
    case ClauseFlags.fault:
      return { kind: 'fault', ...ranges };
    default:
      throw reader.damaged(`${prefixedHex(flags)} is no kind of clause`);
  }
}
