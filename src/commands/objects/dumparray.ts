import { CommandError } from '../../common/errors.js';
import { ManagedArray } from '../../heap/managed-array.js';
import { objectAt } from '../../heap/managed-object.js';
import { holdsReference } from '../../heap/slot.js';
import { defineCommand } from '../framework/command.js';
import { asAddress, asCount, flag, option, required } from '../framework/parameters.js';
import { asHex, Hex } from '../framework/result.js';
import { fullAddress, labelled } from '../framework/text.js';
import { requireObject, wrongAddress } from '../../session/locate.js';
import { displaySuffix, rawValueText, type ValueData, valueData } from '../shared/values.js';
import {
  arrayLine,
  arrayShape,
  identityOf,
  type InstanceDetails,
  instanceText,
  objectDetails,
  sizeLine,
  structDetails,
} from './instance-details.js';

interface Element extends ValueData {
  readonly index: readonly number[];
  /** Where the element lies in the array. */
  readonly address: Hex;
  readonly details: InstanceDetails | undefined;
}

export default defineCommand({
  summary: 'Show the elements of an array',
  needs: 'runtime',
  parameters: {
    start: option('N', asCount, 'Skip this many elements; the last index runs fastest'),
    length: option('N', asCount, 'Show at most this many elements'),
    details: flag('Show each element as dumpobj or dumpvc would'),
    nofields: flag('With -details, leave out the fields'),
    array: required(asAddress, "The array's address"),
  },

  run({ array: address, start = 0, length = Infinity, details, nofields }, { clr }) {
    const object = requireObject(clr, address);
    if (!object.type.isArray) throw wrongAddress(clr, address, 'an array');
    if (start > 0 && start >= object.length)
      throw new CommandError(`-start ${start} is past the end: the array has ${object.length} elements.`);
    const array = new ManagedArray(object);
    const detailsAt = (position: number): InstanceDetails | undefined =>
      details ? elementDetails(array, position, !nofields) : undefined;
    return {
      ...identityOf(object.type, address, object.size),
      canonical: asHex(object.type.record.canonical),
      array: arrayShape(array),
      elements: elementsOf(array, start, Math.min(object.length, start + length), detailsAt),
    };
  },

  *text({ runtimeType, methodTable, canonical, size, array, elements }) {
    yield labelled('Name', runtimeType);
    yield labelled('MethodTable', fullAddress(methodTable));
    yield labelled('EEClass', fullAddress(canonical));
    yield* [sizeLine(size), arrayLine(array), labelled('Element Methodtable', fullAddress(array.elementMethodTable))];
    for (const element of elements) {
      yield `${element.index.map((index) => `[${index}]`).join('')} ${elementText(element)}`;
      for (const line of element.details ? instanceText(element.details) : []) yield `    ${line}`;
    }
  },

  rows: ({ elements }) => elements,
});

function* elementsOf(
  array: ManagedArray,
  start: number,
  end: number,
  detailsAt: (position: number) => InstanceDetails | undefined,
): Generator<Element> {
  for (let position = start; position < end; position++) {
    const address = array.addressOf(position);
    const value = valueData(array.object.clr, array.slotAt(position));
    yield {
      index: array.indexesOf(position),
      address: asHex(address),
      ...value,
      details: value.kind === 'missing' ? undefined : detailsAt(position),
    };
  }
}

function elementDetails(array: ManagedArray, position: number, withFields: boolean): InstanceDetails | undefined {
  const { object, elementType, element } = array;
  const address = array.addressOf(position);
  if (element?.isValueType) return structDetails(object.clr, element, address, withFields);
  const { clr } = object;
  const target = holdsReference({ elementType }) ? objectAt(clr, clr.memory.pointer(address)) : undefined;
  return target && objectDetails(target, withFields);
}

/** A reference's target, or else the element's own address, as in SOS; then the value. */
function elementText(element: Element): string {
  const { kind, value, address, display } = element;
  if (kind === 'reference') return value instanceof Hex ? fullAddress(value) + displaySuffix(element) : 'null';
  return (
    fullAddress(address) + displaySuffix({ display: kind === 'struct' ? display : (display ?? rawValueText(element)) })
  );
}
