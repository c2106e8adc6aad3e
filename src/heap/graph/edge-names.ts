import { ifReadable } from '../../common/errors.js';
import { ElementType } from '../../images/metadata/element-type.js';
import { ManagedArray } from '../managed-array.js';
import type { ManagedObject } from '../managed-object.js';
import { isListedHolder, staticFieldAt, threadStaticAt } from '../roots/roots.js';
import { inlineArrayOf } from '../types/inline-array.js';
import type { ManagedField } from '../types/managed-field.js';
import type { ManagedType } from '../types/managed-type.js';
import { fieldSlot, slotSize } from '../slot.js';
import { DEPENDENT_HANDLE, LOADER_ALLOCATOR, type ObjectGraph } from './object-graph.js';

const DEEPEST_STRUCT = 64;

/** How one object holds another. */
export interface EdgeName {
  readonly kind: 'field' | 'element' | 'static' | 'threadStatic' | 'dependentHandle' | 'loaderAllocator';
  /** `_items`, `Total.Currency`, `[3].value`, `Shop.Program.Customers`; empty for the last two kinds. */
  readonly name: string;
  /** The thread, if the edge is a thread static. */
  readonly osId?: number;
}

export function edgeName(holder: ManagedObject, slot: number): EdgeName {
  if (slot === DEPENDENT_HANDLE) return { kind: 'dependentHandle', name: '' };
  if (slot === LOADER_ALLOCATOR) return { kind: 'loaderAllocator', name: '' };
  const { clr, type } = holder;
  const ofStatic = staticName(holder, slot);
  if (ofStatic) return ofStatic;
  if (type.isArray) return { kind: 'element', name: elementPath(new ManagedArray(holder), slot) };
  return { kind: 'field', name: fieldPath(type, slot - clr.objectLayout.fields, 0, slot) };
}

/** The first edge from one node to the other; undefined if there is none. */
export function edgeBetween(graph: ObjectGraph, from: number, to: number): EdgeName | undefined {
  const slot = graph.slotOf(from, to);
  return slot === undefined ? undefined : edgeName(graph.objectOf(from), slot);
}

function staticName({ clr, type, address }: ManagedObject, slot: number): EdgeName | undefined {
  const isListed = isListedHolder(clr, address);
  if (isListed === undefined ? type.methodTable !== clr.types.wellKnown().objectArray : !isListed || type.isArray)
    return undefined;
  const qualified = (field: ManagedField): string => `${field.owner.name}.${field.sourceName}`;
  const field = staticFieldAt(clr, address + slot);
  if (field) return { kind: 'static', name: qualified(field) };
  const ofThread = threadStaticAt(clr, address + slot);
  return ofThread && { kind: 'threadStatic', name: qualified(ofThread.field), osId: ofThread.osId };
}

function elementPath(array: ManagedArray, slot: number): string {
  const { address, type } = array.object;
  const position = Math.floor((address + slot - array.addressOf(0)) / type.record.componentSize);
  const index = `[${array.indexesOf(position).join(',')}]`;
  const struct = array.elementType === ElementType.ValueType ? array.element : undefined;
  return struct ? joined(index, fieldPath(struct, address + slot - array.addressOf(position))) : index;
}

/** Through nested structs to the reference at `offset`; `shownOffset` where the fields do not tell. */
function fieldPath(type: ManagedType, offset: number, depth = 0, shownOffset = offset): string {
  const inElement = depth > DEEPEST_STRUCT ? undefined : ifReadable(() => inlineElementPath(type, offset, depth));
  if (inElement !== undefined) return inElement;
  const fields = (ifReadable(() => type.fields) ?? []).filter((field) => field.isInstance);
  const reference = fields.find(({ record }) => record.offset === offset && record.elementType === ElementType.Class);
  if (reference) return reference.sourceName;
  for (const { record, type: struct, sourceName } of fields) {
    if (record.elementType !== ElementType.ValueType || !struct?.record.containsPointers || depth > DEEPEST_STRUCT)
      continue;
    const inside = offset - record.offset;
    if (inside >= 0 && inside < struct.record.baseSize - type.catalog.objectLayout.overhead)
      return joined(sourceName, fieldPath(struct, inside, depth + 1));
  }
  return `+0x${shownOffset.toString(16)}`;
}

/** Undefined unless the type is an inline array. */
function inlineElementPath(type: ManagedType, offset: number, depth: number): string | undefined {
  const first = inlineArrayOf(type)?.first;
  if (!first) return undefined;
  const size = slotSize(fieldSlot(first, 0), type.catalog.objectLayout.pointerSize);
  const index = `[${Math.floor(offset / size)}]`;
  const struct = first.record.elementType === ElementType.ValueType ? first.type : undefined;
  return struct ? joined(index, fieldPath(struct, offset % size, depth + 1)) : index;
}

function joined(outer: string, inner: string): string {
  return inner.startsWith('[') ? outer + inner : `${outer}.${inner}`;
}
