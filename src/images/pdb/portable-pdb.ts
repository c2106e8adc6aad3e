import { DataError } from '../../common/errors.js';
import { memoize } from '../../common/memo.js';
import type { ByteSource } from '../../minidump/memory.js';
import { BlobReader } from '../metadata/blob-reader.js';
import { Tables } from '../metadata/tables.js';
import { makeToken, rowOf, Table, tableOf, type Token } from '../metadata/tokens.js';
import { inflateExactly } from './inflate.js';
import { parseSequencePoints, type SequencePoint, type SourceSpan } from './sequence-points.js';

export interface SourceDocument {
  token: Token;
  /** As the compiler saw it. */
  path: string;
  /** The algorithm has the name that node:crypto knows it by. */
  checksum?: { algorithm: string; hash: Buffer };
}

export interface SourceLocation extends SourceSpan {
  document: SourceDocument;
}

export interface LocalVariable {
  slot: number;
  name: string;
  /** The compiler made it, and a debugger does not show it. */
  hidden: boolean;
}

export interface LocalScope {
  start: number;
  /** The IL offset after the scope. */
  end: number;
  variables: LocalVariable[];
}

const ID_SIZE = 20;
const DEBUGGER_HIDDEN = 0x1;
const LONGEST_PATH = 32_768;
const EMBEDDED_SOURCE = '0e8a571b-6926-466e-b4ad-8ab04611f5fe';
const ASYNC_STEPPING = '54fd2ac5-e925-401a-9c2a-f94f171072f8';
const HOISTED_LOCAL_SCOPES = '6da9a61e-f8c7-4874-be62-68bc5630df71';
const TUPLE_ELEMENT_NAMES = 'ed9fdf71-8879-4747-8ed3-fe5ede3ce710';
const HASH_ALGORITHMS = new Map([
  ['ff1816ec-aa5e-4d10-87f7-6f4963833460', 'sha1'],
  ['8829d00f-11b8-4213-878b-770e8597ac16', 'sha256'],
]);

/** A portable PDB. Methods are given by their MethodDef tokens. Damaged data throws DataError. */
export class PortablePdb {
  /** An image names its PDB by these bytes, in its CodeView entry. */
  readonly id: Buffer;
  private readonly tables: Tables;
  private readonly document = memoize((token: Token) => this.readDocument(token));

  constructor(source: ByteSource, size: number, position = 0) {
    this.tables = new Tables(source, position, size);
    const { streams } = this.tables;
    const header = streams.find('#Pdb');
    if (!header) throw new DataError('the file is metadata, but not a portable PDB');
    this.id = streams.bytes.bytes(header.offset, ID_SIZE);
  }

  documents(): SourceDocument[] {
    return this.tables.tokens('Document').map(this.document);
  }

  /** In order of IL offset. */
  sequencePoints(method: Token): SequencePoint[] {
    const known = rowOf(method) > 0 && rowOf(method) <= this.tables.rowCount(Table.MethodDebugInformation);
    if (tableOf(method) !== Table.MethodDef || !known) return [];
    const row = this.tables.row('MethodDebugInformation', rowOf(method));
    return parseSequencePoints(row.blob('sequencePoints'), row.token('document'));
  }

  /** The methods that may have lines in a document. A method that spans several documents names none. */
  methodsIn(document: Token): Token[] {
    return this.tables
      .tokens('MethodDebugInformation')
      .filter((token) =>
        [0, rowOf(document)].includes(rowOf(this.tables.at('MethodDebugInformation', token).token('document'))),
      )
      .map((token) => makeToken(Table.MethodDef, rowOf(token)));
  }

  /** For each await in a state machine's MoveNext, the IL offset at which the method goes on after it has waited. */
  resumeOffsets(moveNext: Token): number[] {
    const blob = this.customInformation(moveNext, ASYNC_STEPPING);
    const reader = blob && new BlobReader(blob, 'the list of awaits');
    const offsets = [];
    reader?.u32(); // The offset of the catch block that the compiler adds.
    while (reader && reader.remaining > 0) {
      reader.u32(); // The offset at which the method begins to wait.
      offsets.push(reader.u32());
      reader.unsigned(); // The method that goes on, which is always this one.
    }
    return offsets;
  }

  /** The last statement that starts at or before `ilOffset`. Hidden code belongs to the statement before it, as in SOS. */
  locate(method: Token, ilOffset: number): SourceLocation | undefined {
    const point = this.sequencePoints(method).findLast((each) => each.ilOffset <= ilOffset && each.span?.startLine);
    return point?.span && { document: this.document(point.document), ...point.span };
  }

  /** A scope comes before those that it encloses. */
  localScopes(method: Token): LocalScope[] {
    return this.tables.pointingAt('LocalScope', 'method', method).map((scope) => ({
      start: scope.number('start'),
      end: scope.number('start') + scope.number('length'),
      variables: this.tables.members('LocalScope', 'variables', scope.self).map((token) => this.variable(token)),
    }));
  }

  /** Names by slot of the variables in scope at `ilOffset`, or of all without it. Optimised code reuses slots. */
  localNames(method: Token, ilOffset?: number): Map<number, string> {
    const names = new Map<number, string>();
    for (const { start, end, variables } of this.localScopes(method)) {
      if (ilOffset !== undefined && (ilOffset < start || ilOffset >= end)) continue;
      for (const { slot, name, hidden } of variables) if (!hidden) names.set(slot, name);
    }
    return names;
  }

  /** The names of the tuple elements in the type of a local, the outer tuple's first. */
  tupleElementNames(method: Token, slot: number, ilOffset?: number): (string | undefined)[] {
    const local = this.tables
      .pointingAt('LocalScope', 'method', method)
      .filter((scope) => ilOffset === undefined || (ilOffset - scope.number('start')) >>> 0 < scope.number('length'))
      .flatMap((scope) => this.tables.members('LocalScope', 'variables', scope.self))
      .findLast((token) => this.variable(token).slot === slot);
    const names = local === undefined ? undefined : this.customInformation(local, TUPLE_ELEMENT_NAMES);
    // Each name ends with a zero, and an element without a name has an empty one.
    return (names?.toString('utf8').split('\0').slice(0, -1) ?? []).map((name) => name || undefined);
  }

  /** The async or iterator method whose state machine has this MoveNext. */
  kickoffMethod(moveNext: Token): Token | undefined {
    return this.tables.pointingAt('StateMachineMethod', 'moveNext', moveNext).at(0)?.token('kickoff');
  }

  /** Where each local that lives in a state machine is in scope. The field `<name>5__1` has the first. */
  hoistedScopes(moveNext: Token): Pick<LocalScope, 'start' | 'end'>[] {
    const blob = this.customInformation(moveNext, HOISTED_LOCAL_SCOPES);
    const reader = blob && new BlobReader(blob, 'the scopes of hoisted locals');
    const scopes = [];
    while (reader && reader.remaining > 0) {
      const start = reader.u32();
      scopes.push({ start, end: start + reader.u32() });
    }
    return scopes;
  }

  /** The bytes of a source file that the compiler put in the PDB. */
  embeddedSource(document: Token): Buffer | undefined {
    const blob = this.customInformation(document, EMBEDDED_SOURCE);
    if (!blob) return undefined;
    const reader = new BlobReader(blob, 'the embedded source');
    const inflatedSize = reader.u32();
    const content = reader.bytes(reader.remaining);
    return inflatedSize === 0 ? content : inflateExactly(content, inflatedSize, 'the embedded source');
  }

  private customInformation(parent: Token, kind: string): Buffer | undefined {
    const records = this.tables.pointingAt('CustomDebugInformation', 'parent', parent);
    return records.find((row) => row.guid('kind') === kind)?.blob('value');
  }

  private variable(token: Token): LocalVariable {
    const row = this.tables.at('LocalVariable', token);
    const hidden = (row.number('attributes') & DEBUGGER_HIDDEN) !== 0;
    return { slot: row.number('slot'), name: row.string('name'), hidden };
  }

  private readDocument(token: Token): SourceDocument {
    const row = this.tables.at('Document', token);
    const algorithm = HASH_ALGORITHMS.get(row.guid('hashAlgorithm'));
    const hash = row.blob('hash');
    const checksum = algorithm && hash.length > 0 ? { algorithm, hash } : undefined;
    return { token, path: this.documentPath(row.blob('name')), checksum };
  }

  /** A path is a separator and the blobs of its parts, so that folders are stored once. */
  private documentPath(blob: Buffer): string {
    const reader = new BlobReader(blob, "a document's name");
    const separator = reader.u8();
    const parts: string[] = [];
    for (let length = 0; reader.remaining > 0;) {
      const part = this.tables.streams.blob(reader.unsigned());
      length += part.length + 1;
      if (length > LONGEST_PATH) throw reader.damaged('it is too long');
      parts.push(part.toString('utf8'));
    }
    return parts.join(separator === 0 ? '' : String.fromCharCode(separator));
  }
}
