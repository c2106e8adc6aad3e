import { ifReadable } from '../../common/errors.js';
import { type Address, hex, prefixedHex } from '../../common/hex.js';
import { PRIMITIVE_NAMES } from '../../dac/shared/primitive-names.js';
import { shownToken, whyLacks } from '../../heap/features.js';
import { referenceOffsets } from '../../heap/graph/reference-map.js';
import { objectAt } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { ManagedField } from '../../heap/types/managed-field.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { fieldSlot } from '../../heap/slot.js';
import { ElementType } from '../../images/metadata/element-type.js';
import { asHex, type Hex, hexOrNull } from '../framework/result.js';
import { fullAddress, POINTER, row } from '../framework/text.js';
import { displaySuffix, rawValueText, type ValueData, valueData } from '../shared/values.js';

const TYPE_WIDTH = 20;
const WIDTHS = [POINTER, 8, 8, TYPE_WIDTH, 4, 8, POINTER];
const ATTRIBUTES = { instance: 'instance', static: 'static', threadStatic: 'TLstatic' };

export interface FieldRow extends Partial<ValueData> {
  readonly name: string;
  readonly declaringType: string;
  readonly token: Hex;
  readonly offset: number;
  /** Set for a field that hot reload added, whose offset means nothing. */
  readonly isAdded?: true;
  readonly storage: ManagedField['record']['storage'];
  readonly type: string;
  readonly typeMethodTable: Hex | null;
  readonly isValueType: boolean;
  /** For a thread static: the value of each thread that has one. */
  readonly threads: readonly (ValueData & { readonly osId: number })[] | undefined;
  /** SOS's spelling of the type, which names an enum by its underlying type. */
  readonly runtimeType: string;
}

/** Where the instance fields lie, if there is an instance. Offsets count from an object's address, or a struct's. */
export type FieldBase = { readonly data?: Address; readonly isUnboxed?: boolean };

export function fieldRows(clr: ManagedProcess, type: ManagedType, base: FieldBase): FieldRow[] {
  const lack = whyLacks(clr, 'fields');
  if (!lack || ifReadable(() => type.fields)) return namedRows(clr, type.fields, base);
  clr.reporter.partial(`only the references are shown, by offset: ${lack}.`);
  const known = type.hierarchy.flatMap((each) => ifReadable(() => each.ownFields) ?? []);
  const { fields: start } = clr.objectLayout;
  const unnamed = referenceOffsets(clr.memory, type)
    .map((offset) => offset - start)
    .filter((offset) => !known.some(({ record }) => record.offset === offset));
  return [...namedRows(clr, known, base), ...unnamed.map((offset) => referenceRow(clr, type, offset, base))];
}

function referenceRow(
  clr: ManagedProcess,
  owner: ManagedType,
  offset: number,
  { data, isUnboxed }: FieldBase,
): FieldRow {
  const shown = isUnboxed ? offset : offset + clr.objectLayout.fields;
  const slot = data === undefined ? undefined : { address: data + offset, elementType: ElementType.Class };
  const type = (slot && ifReadable(() => objectAt(clr, clr.memory.pointer(slot.address))?.type.name)) ?? '?';
  return {
    ...{
      name: `+${prefixedHex(shown)}`,
      declaringType: owner.name,
      token: asHex(0),
      offset: shown,
      storage: 'instance',
    },
    ...{ type, runtimeType: type, typeMethodTable: null, isValueType: false },
    ...{ kind: undefined, value: undefined, display: undefined, ...(slot && valueData(clr, slot)) },
    threads: undefined,
  };
}

function namedRows(clr: ManagedProcess, fields: readonly ManagedField[], base: FieldBase): FieldRow[] {
  return fields.map((field) => {
    const { token, offset, storage, typeMethodTable, elementType } = field.record;
    const typeName = field.declaredTypeName ?? field.type?.name ?? '?';
    return {
      name: field.name,
      declaringType: field.owner.name,
      token: asHex(shownToken(clr, token)),
      offset: base.isUnboxed || storage === 'threadStatic' ? offset : offset + clr.objectLayout.fields,
      ...(field.isAdded && { isAdded: true }),
      storage,
      type: typeName,
      runtimeType: runtimeTypeName(field) ?? typeName,
      typeMethodTable: hexOrNull(typeMethodTable),
      isValueType:
        elementType !== ElementType.Class &&
        elementType !== ElementType.Ptr &&
        elementType !== ElementType.FnPtr &&
        elementType !== ElementType.ByRef,
      ...{ kind: undefined, value: undefined, display: undefined, ...valueOf(clr, field, base) },
      threads: storage === 'threadStatic' ? threadValues(clr, field) : undefined,
    };
  });
}

function runtimeTypeName({ record, type }: ManagedField): string | undefined {
  if (record.elementType === ElementType.Class || record.elementType === ElementType.ValueType)
    return type?.runtimeName;
  return record.elementType in PRIMITIVE_NAMES ? `System.${PRIMITIVE_NAMES[record.elementType]}` : undefined;
}

function valueOf(clr: ManagedProcess, field: ManagedField, { data }: FieldBase): ValueData | undefined {
  if (field.record.storage === 'static') return staticValue(clr, field);
  return field.isInstance && data !== undefined ? valueData(clr, fieldSlot(field, field.addressIn(data))) : undefined;
}

function staticValue(clr: ManagedProcess, field: ManagedField, thread?: Address): ValueData {
  // An address that cannot be found is given as one that cannot be read, which reports the value as missing.
  return valueData(clr, fieldSlot(field, ifReadable(() => field.staticValueAddress(clr.memory, thread)) ?? NaN));
}

function threadValues(clr: ManagedProcess, field: ManagedField): FieldRow['threads'] {
  return clr.access.threads
    .list()
    .filter(({ osId }) => osId !== 0)
    .map(({ osId, address }) => ({ osId, ...staticValue(clr, field, address) }))
    .filter(({ kind }) => kind !== 'unallocated');
}

export function* fieldTableText(fields: readonly FieldRow[]): Generator<string> {
  yield row(WIDTHS, 'MT', 'Field', 'Offset', 'Type', 'VT', 'Attr', 'Value', 'Name');
  for (const field of fields) {
    const { kind, value = null, display, runtimeType } = field;
    yield row(
      WIDTHS,
      fullAddress(field.typeMethodTable),
      hex(field.token.value, 8),
      field.isAdded ? 'added' : hex(field.offset),
      runtimeType.length > TYPE_WIDTH ? `...${runtimeType.slice(3 - TYPE_WIDTH)}` : runtimeType,
      field.isValueType ? 'Yes' : 'No',
      ATTRIBUTES[field.storage],
      kind ? rawValueText({ kind, value, display }) : '',
      field.name + (kind === 'unallocated' ? ' (not initialized)' : displaySuffix(field)),
    );
    if (!field.threads) continue;
    yield '    Thread static values (Thread:Value)';
    for (const thread of field.threads)
      yield `        ${hex(thread.osId)}:${rawValueText(thread)}${displaySuffix(thread)}`;
  }
}
