import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import { partitionPoint } from '../../common/search.js';
import { ElementType } from '../../images/metadata/element-type.js';
import type { ManagedProcess } from '../managed-process.js';
import { addedFieldsIn } from '../types/added-field.js';
import type { ManagedField } from '../types/managed-field.js';

const MOST_WORDS = 1 << 16;

export interface ThreadStaticSlot {
  readonly field: ManagedField;
  readonly osId: number;
}

const ownersOf = perOwner((clr: ManagedProcess) => ifReadable(() => clr.access.roots.staticOwners()) ?? []);

const ownersByBase = perOwner((clr: ManagedProcess) =>
  ownersOf(clr)
    .filter(({ gcBase }) => gcBase !== 0)
    .sort((a, b) => a.gcBase - b.gcBase),
);

function referenceFields(
  clr: ManagedProcess,
  methodTable: Address,
  storage: 'static' | 'threadStatic',
): ManagedField[] {
  const fields = ifReadable(() => clr.types.find(methodTable)?.ownFields) ?? [];
  return fields.filter((field) => field.record.storage === storage && field.hasGcSlot);
}

/** The words of a static: one, unless it is a struct without a box. */
function offsetsOf(field: ManagedField): number[] {
  const { offset, unboxedIn, elementType } = field.record;
  const struct = unboxedIn && elementType === ElementType.ValueType ? field.type : undefined;
  if (!struct?.record.containsPointers) return [offset];
  const { overhead, pointerSize } = struct.catalog.objectLayout;
  const length = Math.min((struct.record.baseSize - overhead) / pointerSize, MOST_WORDS);
  return Array.from({ length }, (_, word) => offset + word * pointerSize);
}

const listedHolders = perOwner(({ access: { roots } }: ManagedProcess) =>
  roots.staticHolders ? new Set(ifReadable(() => roots.staticHolders?.())) : undefined,
);

/** Whether the runtime keeps statics in this object or below it. Undefined where it keeps them in object arrays alone. */
export function isListedHolder(clr: ManagedProcess, object: Address): boolean | undefined {
  return listedHolders(clr)?.has(object);
}

/**
 * The static that is stored in this slot of one of the runtime's object arrays. The slot of a struct holds its box.
 * `isWanted` saves reading the fields of other types.
 */
export function staticFieldAt(
  clr: ManagedProcess,
  slot: Address,
  isWanted?: (methodTable: Address) => boolean,
): ManagedField | undefined {
  const owners = ownersByBase(clr);
  const last = partitionPoint(owners.length, (index) => owners[index].gcBase > slot) - 1;
  // Before .NET 9 the types of a module share one base.
  for (let index = last; index >= 0 && owners[index].gcBase === owners[last].gcBase; index--) {
    const { methodTable, gcBase } = owners[index];
    if (isWanted && !isWanted(methodTable)) continue;
    const field = referenceFields(clr, methodTable, 'static').find((each) => offsetsOf(each).includes(slot - gcBase));
    if (field) return field;
  }
  return addedStatics(clr).get(slot);
}

const addedStatics = perOwner((clr: ManagedProcess) => {
  const modules = ifReadable(() => clr.access.modules.list()) ?? [];
  const owners = new Set(modules.flatMap((module) => addedFieldsIn(clr.types, module)).map(({ owner }) => owner));
  const fields = [...owners].flatMap((owner) => referenceFields(clr, owner, 'static')).filter(({ isAdded }) => isAdded);
  return new Map(fields.map((field) => [field.staticSlot(), field]));
});

const threadStaticSlots = perOwner((clr: ManagedProcess) => {
  const slots = new Map<Address, ThreadStaticSlot>();
  const bases = new Set<Address>();
  const threads = clr.access.threads.list().filter(({ osId }) => osId !== 0);
  for (const { methodTable } of ownersOf(clr).filter(({ hasThreadStatics }) => hasThreadStatics)) {
    const fields = referenceFields(clr, methodTable, 'threadStatic');
    for (const { address, osId } of fields.length > 0 ? threads : []) {
      const base = ifReadable(() => clr.access.types.threadStaticBases(methodTable, address).gc);
      if (!base) continue;
      bases.add(base);
      for (const field of fields) for (const offset of offsetsOf(field)) slots.set(base + offset, { field, osId });
    }
  }
  return { slots, bases };
});

/** The thread static that is stored in this slot of one of the runtime's object arrays, and its thread. */
export function threadStaticAt(clr: ManagedProcess, slot: Address): ThreadStaticSlot | undefined {
  return threadStaticSlots(clr).slots.get(slot);
}

/** Whether this is one of the arrays in which .NET 8 and earlier keep thread statics, each behind a handle. */
export function holdsThreadStatics(clr: ManagedProcess, array: Address): boolean {
  return threadStaticSlots(clr).bases.has(array + clr.objectLayout.arrayData);
}
