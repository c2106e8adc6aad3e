import { ifReadable } from '../../common/errors.js';
import { type Address, hex } from '../../common/hex.js';
import { LIMITS } from '../../common/limits.js';
import { PRIMITIVE_NAMES } from '../../dac/shared/primitive-names.js';
import { contextLabelOfType } from '../../code/metadata/load-contexts.js';
import { RuntimeType } from '../../code/il/reflection.js';
import { readableStruct } from '../../bcl/value-preview.js';
import { ManagedArray } from '../../heap/managed-array.js';
import { Instance, type ManagedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { thinLockOf } from '../../heap/object-header.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { ElementType } from '../../images/metadata/element-type.js';
import { asHex, type Hex, hexOrNull } from '../framework/result.js';
import { fullAddress, labelled } from '../framework/text.js';
import { contextLines } from '../shared/load-context.js';
import { type FieldRow, fieldRows, fieldTableText } from './field-table.js';

const CONTENT_SHOWN = 128;

const ELEMENT_KINDS: Readonly<Record<number, string>> = {
  ...PRIMITIVE_NAMES,
  [ElementType.Ptr]: 'PTR',
  [ElementType.FnPtr]: 'FNPTR',
  [ElementType.ValueType]: 'VALUETYPE',
  [ElementType.Class]: 'CLASS',
  [ElementType.Array]: 'ARRAY',
  [ElementType.SzArray]: 'SZARRAY',
};

export interface ArrayShape {
  readonly rank: number;
  readonly length: number;
  readonly lengths: readonly number[];
  readonly lowerBounds: readonly number[];
  readonly elementKind: string;
  readonly elementMethodTable: Hex;
}

/** An object or an unboxed struct, as `dumpobj`, `dumpvc` and `dumparray -details` show it. */
export interface InstanceDetails {
  readonly address: Hex;
  readonly type: string;
  readonly runtimeType: string;
  readonly methodTable: Hex;
  readonly size: number;
  readonly isFree?: boolean;
  readonly file?: string;
  /** Outside the default load context. */
  readonly context?: string;
  /** For a struct that is not its own canonical form. */
  readonly canonical?: Hex;
  /** What a System.RuntimeType stands for. */
  readonly represents?: { readonly type: string; readonly methodTable: Hex };
  readonly array?: ArrayShape;
  /** The start of an array of bytes or chars. */
  readonly content?: string;
  readonly string?: string;
  /** What a person would read in a struct or a box. */
  readonly display?: string;
  readonly fields?: readonly FieldRow[];
  readonly thinLock?: { readonly managedThreadId: number; readonly thread: Hex | null; readonly recursion: number };
}

export function objectDetails(object: ManagedObject, withFields: boolean): InstanceDetails {
  const { clr, type, address } = object;
  const identity = identityOf(type, address, object.usedSize);
  if (type.isFree) return { ...identity, isFree: true };
  const array = type.isArray ? new ManagedArray(object) : undefined;
  const lock = ifReadable(() => thinLockOf(clr, address));
  if (type.isString && object.length > LIMITS.shownCharacters)
    clr.reporter.partial(`only the first ${LIMITS.shownCharacters} characters of a string are shown.`);
  return {
    ...identity,
    file: array ? undefined : type.file,
    context: contextLabelOfType(clr, type),
    represents: RuntimeType.describes(type) ? representedType(object) : undefined,
    array: array && arrayShape(array),
    content: array && contentOf(array),
    string: type.isString ? object.text(LIMITS.shownCharacters) : undefined,
    display: type.isValueType ? ifReadable(() => readableStruct(object)) : undefined,
    fields: withFields ? fieldRows(clr, type, { data: object.data }) : undefined,
    thinLock: lock && {
      managedThreadId: lock.managedThreadId,
      thread: hexOrNull(lock.owner?.address),
      recursion: lock.recursion,
    },
  };
}

export function structDetails(
  clr: ManagedProcess,
  type: ManagedType,
  address: Address,
  withFields: boolean,
): InstanceDetails {
  const { canonical, baseSize } = type.record;
  return {
    ...identityOf(type, address, baseSize),
    file: type.file,
    canonical: canonical === type.methodTable ? undefined : asHex(canonical),
    display: ifReadable(() => readableStruct(new Instance(clr, type, address))),
    fields: withFields ? fieldRows(clr, type, { data: address, isUnboxed: true }) : undefined,
  };
}

export function identityOf(type: ManagedType, address: Address, size: number): InstanceDetails {
  return {
    address: asHex(address),
    type: type.name,
    runtimeType: type.runtimeName,
    methodTable: asHex(type.methodTable),
    size,
  };
}

export function arrayShape({
  object,
  rank,
  lengths,
  lowerBounds,
  elementType,
  elementMethodTable,
}: ManagedArray): ArrayShape {
  return {
    rank,
    length: object.length,
    lengths,
    lowerBounds,
    elementKind: ELEMENT_KINDS[elementType],
    elementMethodTable: asHex(elementMethodTable),
  };
}

function representedType(runtimeType: ManagedObject): InstanceDetails['represents'] {
  const type = ifReadable(() => runtimeType.clr.types.find(RuntimeType.view(runtimeType).handle));
  return type && { type: type.runtimeName, methodTable: asHex(type.methodTable) };
}

function contentOf(array: ManagedArray): string | undefined {
  const { clr, length } = array.object;
  const shown = Math.min(length, CONTENT_SHOWN);
  return ifReadable(() => {
    if (array.elementType === ElementType.Char)
      return clr.memory.utf16(array.addressOf(0), shown).replace(/\p{Cc}/gu, '.');
    const isBytes = array.elementType === ElementType.U1 || array.elementType === ElementType.I1;
    return isBytes
      ? clr.memory
          .bytes(array.addressOf(0), shown)
          .toString('latin1')
          .replace(/[^ -~]/g, '.')
      : undefined;
  });
}

export function sizeLine(size: number): string {
  return labelled('Size', `${size}(0x${hex(size)}) bytes`);
}

export function arrayLine({ rank, length, elementKind }: ArrayShape): string {
  return labelled('Array', `Rank ${rank}, Number of elements ${length}, Type ${elementKind}`);
}

export function* instanceText(details: InstanceDetails): Generator<string> {
  const { canonical, represents, array, content, file, string, display, fields, thinLock } = details;
  if (details.isFree) return yield* ['Free Object', sizeLine(details.size)];
  yield labelled('Name', details.runtimeType);
  yield labelled('MethodTable', fullAddress(details.methodTable));
  if (canonical) yield `Canonical: ${fullAddress(canonical)}`;
  yield sizeLine(details.size);
  if (represents)
    yield* [labelled('Type Name', represents.type), labelled('Type MT', fullAddress(represents.methodTable))];
  if (array) yield arrayLine(array);
  if (content !== undefined) yield labelled('Content', content);
  if (file !== undefined) yield labelled('File', file || 'Unknown Module');
  yield* contextLines(details.context);
  if (string !== undefined) yield labelled('String', string);
  if (display !== undefined) yield labelled('Value', display);
  if (fields) yield* ['Fields:', ...(fields.length > 0 ? fieldTableText(fields) : ['None'])];
  if (thinLock)
    yield `ThinLock owner ${hex(thinLock.managedThreadId)} (${fullAddress(thinLock.thread)}), Recursive ${hex(thinLock.recursion)}`;
}

/** A row per field, each with the address of its instance. */
export function instanceCsvRows({ address, fields = [] }: InstanceDetails): object[] {
  return fields.map((field) => ({ address, ...field }));
}
