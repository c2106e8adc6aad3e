// What the runtime itself holds for a thread, outside any frame. The DAC lists none of it.
import { DataError } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { followList } from '../../../common/linked-list.js';
import { readRefMap } from '../../../images/gc-info/ref-map.js';
import type { StackReference } from '../../access/roots.js';
import type { FieldName, Structs } from '../../layout/structs.js';
import { exceptionsOf } from '../exception-records.js';

const GcFrameFlags = { interior: 1, pinned: 2 };
const TailCallState = { active: 0, contextOnly: 1, abandoned: 2 };
const MOST_PROTECTED = 1 << 16;

/** A word that a collection looks at. A `context` is the type or method that shared generic code runs for. */
export interface HeldSlot {
  readonly slot: Address;
  readonly kind: 'reference' | 'interior' | 'context';
  readonly isPinned?: boolean;
}

/** The references in the slots, as those of the runtime's record at `sp`. */
export function* referencesIn(
  { memory }: Structs,
  slots: Iterable<HeldSlot>,
  holder: { sp: Address; runtimeFrame: string; methodDesc?: Address },
): Generator<StackReference> {
  for (const { slot, kind, isPinned = false } of slots) {
    const object = kind === 'context' ? 0 : memory.pointer(slot);
    if (object !== 0)
      yield { object, slot, ip: 0, methodDesc: 0, ...holder, isInterior: kind === 'interior', isPinned };
  }
}

/** A GCFrame and some helpers' Frames name a run of references by its start and its length. */
export function protectedRun(structs: Structs, frame: Address, struct: 'GCFrame' | 'HelperMethodFrame'): Address[] {
  const count = structs.u32(frame, `${struct}.NumObjRefs`);
  if (count > MOST_PROTECTED) throw new DataError(`a ${struct} is damaged`);
  const first = structs.pointer(frame, `${struct}.ObjRefs`);
  return Array.from({ length: count }, (_, index) => first + index * structs.pointerSize);
}

export function* runtimeReferences(structs: Structs, thread: Address): Generator<StackReference> {
  for (const frame of chain(structs, 'GC frames', thread, 'Thread.GCFrame', 'GCFrame.Next')) {
    const flags = structs.u32(frame, 'GCFrame.GCFlags');
    const kind = flags & GcFrameFlags.interior ? 'interior' : 'reference';
    const isPinned = (flags & GcFrameFlags.pinned) !== 0;
    const slots = protectedRun(structs, frame, 'GCFrame').map((slot): HeldSlot => ({ slot, kind, isPinned }));
    yield* referencesIn(structs, slots, { sp: frame, runtimeFrame: 'GCFrame' });
  }
  const { buffer, slots } = tailCallArguments(structs, thread);
  yield* referencesIn(structs, slots, { sp: buffer, runtimeFrame: 'TailCallArgBuffer' });

  // Before .NET 11 a handle holds the exception.
  if (!structs.hasConstant('ThrownObjectIsReference')) return;
  for (const info of exceptionsOf(structs, thread)) {
    const slot = info + structs.offset('ExceptionInfo.ThrownObject');
    yield* referencesIn(structs, [{ slot, kind: 'reference' }], { sp: info, runtimeFrame: 'ExInfo' });
  }
}

/** A tail call that cannot be a plain jump leaves its arguments with the thread, until the callee is entered. */
export function tailCallArguments(structs: Structs, thread: Address): { buffer: Address; slots: HeldSlot[] } {
  const field = structs.has('Thread.TailCallArgBuffer')
    ? structs.offset('Thread.TailCallArgBuffer')
    : structs.offset('Thread.ThreadLocalDataPtr') + structs.constant('TailCallBufferPastThreadLocals');
  const buffer = structs.memory.pointer(thread + field);
  const state = buffer === 0 ? TailCallState.abandoned : structs.i32(buffer, 'TailCallArgBuffer.State');
  const map = state === TailCallState.abandoned ? 0 : structs.pointer(buffer, 'TailCallArgBuffer.GCDesc');
  const first = buffer + structs.offset('TailCallArgBuffer.Args');
  const slots = (map === 0 ? [] : readRefMap(structs.memory, map))
    .filter(({ kind }) => kind === 'context' || state !== TailCallState.contextOnly)
    .map(({ position, kind }) => ({ slot: first + position * structs.pointerSize, kind }));
  return { buffer, slots };
}

/** A list that ends in 0 or in -1. */
function chain(structs: Structs, what: string, owner: Address, first: FieldName, next: FieldName): Generator<Address> {
  const link = (node: Address, field: FieldName): Address => {
    const address = structs.pointer(node, field);
    return structs.memory.isBeyondAddresses(address) ? 0 : address;
  };
  return followList(what, link(owner, first), (node) => link(node, next));
}
