import { hex } from '../../common/hex.js';
import type { VariableLocation } from '../../dac/access/stacks.js';
import { objectIn, type Variable } from '../../threads/variables/variables.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { asHex, type Hex, hexOrNull } from '../framework/result.js';
import { fullAddress, pointerDigits } from '../framework/text.js';
import { type ValueData, valueData } from '../shared/values.js';

export interface VariableRow extends Partial<ValueData> {
  readonly name: string | null;
  /** As declared. */
  readonly type: string;
  readonly location: VariableLocation['kind'];
  readonly address?: Hex;
  readonly register?: string;
  /** What a byref holds. The value is then the one that it points to. */
  readonly target?: Hex | null;
  /** The type of the object that a reference points to. */
  readonly objectType?: string;
}

export function variableRow(clr: ManagedProcess, variable: Variable): VariableRow {
  const { name, type, location, value, target } = variable;
  const data = value && valueData(value.clr, value.slot);
  // A struct in a register has no address to give.
  const hasNoAddress = data?.kind === 'struct' && value?.clr !== clr;
  return {
    name: name ?? null,
    type: type.name,
    location: location.kind,
    address: location.kind === 'memory' ? asHex(location.address) : undefined,
    register: 'name' in location ? location.name : undefined,
    target: target === undefined ? undefined : hexOrNull(target),
    ...data,
    ...(hasNoAddress && { value: null }),
    objectType: objectIn(clr, variable)?.type.name,
  };
}

/** `text (0x00007F290F7F5BC0) = 0x00007f294d835040 "hello" (System.String)` */
export function variableText(row: VariableRow): string {
  const place = row.address ? `0x${hex(row.address.value, pointerDigits()).toUpperCase()}` : row.register;
  const label = row.name === null ? place : place ? `${row.name} (${place})` : row.name;
  return `${label ? `${label} = ` : ''}${contentText(row)} (${row.objectType ?? row.type})`;
}

function contentText(row: VariableRow): string {
  if (row.location === 'optimizedAway') return '<optimized away>';
  if (row.location === 'lostRegister') return '<register not saved>';
  if (row.target === null) return 'null';
  if (row.target) return `0x${fullAddress(row.target)}${row.kind ? ` -> ${valueText(row)}` : ''}`;
  return valueText(row);
}

function valueText({ kind, value, display }: VariableRow): string {
  if (kind === undefined || kind === 'missing') return '<no data>';
  if (kind === 'struct') return display ?? '{ ... }';
  if (kind === 'reference' && value === null) return 'null';
  if (typeof value !== 'object') return display ?? String(value);
  return `0x${fullAddress(value)}${display === undefined ? '' : ` ${display}`}`;
}
