import { DataError } from '../../common/errors.js';
import { hex } from '../../common/hex.js';
import { readableValue } from '../../bcl/value-preview.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { isNativeWord, readPrimitive } from '../../heap/primitives.js';
import type { Slot } from '../../heap/slot.js';
import { ElementType } from '../../images/metadata/element-type.js';
import { asHex, Hex, hexOrNull } from '../framework/result.js';
import { fullAddress } from '../framework/text.js';

/** A value as every command gives it. */
export interface ValueData {
  /** `unallocated` is a static with no storage yet, and `missing` memory that the dump lacks. */
  readonly kind: 'boolean' | 'char' | 'integer' | 'float' | 'word' | 'reference' | 'struct' | 'unallocated' | 'missing';
  /** For a reference its target or null, for a struct its address, for a char its code. */
  readonly value: boolean | number | bigint | Hex | null;
  /** What a person would read, where that differs. */
  readonly display: string | undefined;
}

const PRIMITIVE_KINDS: Partial<Record<number, ValueData['kind']>> = {
  [ElementType.Boolean]: 'boolean',
  [ElementType.Char]: 'char',
  [ElementType.R4]: 'float',
  [ElementType.R8]: 'float',
};

/** A slot at address 0 is one that has no storage. */
export function valueData(clr: ManagedProcess, slot: Slot): ValueData {
  if (slot.address === 0) return { kind: 'unallocated', value: null, display: undefined };
  try {
    return { ...storedValue(clr, slot), display: readableValue(clr, slot) };
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    clr.reporter.partial('some values are not in the dump.');
    return { kind: 'missing', value: null, display: undefined };
  }
}

function storedValue({ memory }: ManagedProcess, { address, elementType }: Slot): Omit<ValueData, 'display'> {
  if (elementType === ElementType.ValueType) return { kind: 'struct', value: hexOrNull(address) };
  if (isNativeWord(elementType)) return { kind: 'word', value: asHex(memory.word(address)) };
  const value = readPrimitive(memory, address, elementType);
  if (value === undefined) return { kind: 'reference', value: hexOrNull(memory.pointer(address)) };
  return { kind: PRIMITIVE_KINDS[elementType] ?? 'integer', value };
}

/** As SOS prints a field's value: 0 or 1 for a boolean, a char's code in hex, six decimals for a float. */
export function rawValueText({ kind, value }: ValueData): string {
  if (kind === 'missing') return '<missing>';
  if (kind === 'unallocated') return '';
  if (value === null || value instanceof Hex) return fullAddress(value);
  if (kind === 'char') return hex(Number(value));
  if (kind === 'float') return Number(value).toFixed(6);
  return String(kind === 'boolean' ? Number(value) : value);
}

/** ` = "text"`, to follow a raw value or a name. */
export function displaySuffix({ display }: Partial<ValueData>): string {
  return display === undefined ? '' : ` = ${display}`;
}
