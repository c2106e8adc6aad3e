// Reads the structs that stand for a sequence of values, such as spans and immutable arrays.
import { DataError } from '../../common/errors.js';
import { prefixedHex } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import { ElementType } from '../../images/metadata/element-type.js';
import { ManagedArray } from '../../heap/managed-array.js';
import type { Instance } from '../../heap/managed-object.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import { inlineArrayOf } from '../../heap/types/inline-array.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { fieldSlot, type Slot, slotSize } from '../../heap/slot.js';
import { type Collection, indexed } from './collection.js';
import type { ManagedProcess } from '../../heap/managed-process.js';

/** The top bit of a Memory's index says that its array is pinned. */
const INDEX_MASK = 0x7fff_ffff;

export const Span = defineShape({
  type: ['System.Span`1', 'System.ReadOnlySpan`1'],
  fields: { start: field.pointer('_reference', '_pointer'), length: field.i32('_length') },
});

export const Memory = defineShape({
  type: ['System.Memory`1', 'System.ReadOnlyMemory`1'],
  fields: { owner: field.object('_object'), index: field.i32('_index'), length: field.i32('_length') },
});

export const ImmutableArray = defineShape({
  type: 'System.Collections.Immutable.ImmutableArray`1',
  assembly: 'System.Collections.Immutable',
  fields: { array: field.object('array') },
});

export function readInlineArray({ clr, type, data }: Instance): Collection | undefined {
  const array = inlineArrayOf(type);
  return array && row(clr, fieldSlot(array.first, data), array.length);
}

/** Undefined for the default value, which has no array and differs from an empty one. */
export function readImmutableArray(value: Instance): Collection | undefined {
  const { array } = ImmutableArray.view(value);
  if (!array) return undefined;
  if (!array.type.isArray) throw damaged(value);
  const elements = new ManagedArray(array);
  return indexed(array.length, (position) => elements.slotAt(position));
}

/** Undefined where the engine cannot tell the type of the elements. */
export function readSpan(span: Instance): Collection | undefined {
  const element = elementOfSpan(span.type);
  if (!element) return undefined;
  const { start, length } = Span.view(span);
  if (length < 0 || (start === 0 && length > 0)) throw damaged(span);
  return slice(span, { ...element, address: start }, length);
}

/** Undefined for the memory of a MemoryManager, which only that class's code can find. */
export function readMemory(memory: Instance): Collection | undefined {
  const { owner, index, length } = Memory.view(memory);
  if (!owner) return { count: 0, items: () => [] };
  if (!owner.type.isArray && !owner.type.isString) return undefined;
  const start = index & INDEX_MASK;
  if (length < 0 || start + length > owner.length) throw damaged(memory);
  if (owner.type.isArray) return slice(memory, new ManagedArray(owner).slotAt(start), length);
  const address = owner.address + memory.clr.objectLayout.characters + start * owner.type.record.componentSize;
  const type = memory.clr.types.coreType('System.Char');
  return slice(memory, { address, elementType: ElementType.Char, type }, length);
}

const elementOfSpan = perOwner(({ catalog, methodTable }: ManagedType): Omit<Slot, 'address'> | undefined => {
  const type = catalog.find(catalog.access.types.typeArguments(methodTable)?.at(0) ?? 0);
  if (!type?.isValueType) return type && { elementType: ElementType.Class, type };
  return { elementType: type.isCoreType('System.Char') ? ElementType.Char : ElementType.ValueType, type };
});

function slice({ clr }: Instance, first: Slot, length: number): Collection {
  const text = (limit: number): string => clr.memory.utf16(first.address, Math.min(length, limit));
  return { ...row(clr, first, length), text: first.elementType === ElementType.Char ? text : undefined };
}

function row({ memory }: ManagedProcess, first: Slot, length: number): Collection {
  return indexed(length, (position) => ({
    ...first,
    address: first.address + position * slotSize(first, memory.pointerSize),
  }));
}

function damaged({ type, data }: Instance): DataError {
  return new DataError(`the ${type.name} at ${prefixedHex(data)} is damaged, or has not been set`);
}
