import { ifReadable } from '../../common/errors.js';
import { hex } from '../../common/hex.js';
import { shownToken } from '../../heap/features.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { asHex, type Hex, hexOrNull } from '../framework/result.js';
import { labelled, type Text } from '../framework/text.js';
import { type FieldRow, fieldRows, fieldTableText } from './field-table.js';

export const TYPE_LABEL_WIDTH = 21;

const ATTRIBUTE_NAMES = { Interface: 0x20, Abstract: 0x80, ComImport: 0x1000, Sealed: 0x100 };

export interface TypeIdentity {
  readonly methodTable: Hex;
  readonly type: string;
  readonly runtimeType: string;
  readonly token: Hex;
  readonly module: Hex;
  readonly file: string;
  readonly parent: Hex | null;
  /** Null for a type that is its own canonical form. */
  readonly canonical: Hex | null;
}

export interface ClassDetails {
  readonly attributes: number;
  readonly instanceFieldCount: number;
  readonly staticFieldCount: number;
  readonly threadStaticFieldCount: number;
  /** Whether the static constructor has run; null if the dump does not tell. */
  readonly isInitialized: boolean | null;
  readonly fields: readonly FieldRow[];
}

export function typeIdentity(type: ManagedType): TypeIdentity {
  const { methodTable, token, module, parent, canonical } = type.record;
  return {
    methodTable: asHex(methodTable),
    type: type.name,
    runtimeType: type.runtimeName,
    token: asHex(shownToken(type.catalog, token)),
    module: asHex(module),
    file: type.file,
    parent: hexOrNull(parent),
    canonical: canonical === methodTable ? null : hexOrNull(canonical),
  };
}

export function classDetails(clr: ManagedProcess, type: ManagedType): ClassDetails {
  const { attributes } = type.record;
  return {
    attributes,
    instanceFieldCount: type.fields.filter((field) => field.isInstance).length,
    staticFieldCount: type.ownFields.filter((field) => !field.isInstance).length,
    threadStaticFieldCount: type.ownFields.filter(({ record }) => record.storage === 'threadStatic').length,
    isInitialized: ifReadable(() => clr.access.types.isInitialized(type.methodTable)) ?? null,
    fields: fieldRows(clr, type, {}),
  };
}

export function* classDetailsText(details: ClassDetails): Text {
  const line = (label: string, value: string | number): string => labelled(label, value, TYPE_LABEL_WIDTH);
  const names = Object.entries(ATTRIBUTE_NAMES).flatMap(([name, bit]) => (details.attributes & bit ? [name] : []));
  yield line('Class Attributes', `${hex(details.attributes, 8)}  ${names.join(' ')}`.trimEnd());
  yield line('NumInstanceFields', details.instanceFieldCount);
  yield line('NumStaticFields', details.staticFieldCount);
  if (details.threadStaticFieldCount > 0) yield line('NumThreadStaticFields', details.threadStaticFieldCount);
  if (details.fields.length > 0) yield* fieldTableText(details.fields);
  if (details.staticFieldCount > 0 && details.isInitialized === false)
    yield 'The static constructor has not run to its end.';
}
