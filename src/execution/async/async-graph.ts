import { DataError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { followList } from '../../common/linked-list.js';
import { memoize } from '../../common/memo.js';
import { ManagedObject, referencedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { filteredObjects } from '../../heap/walk/heap-filter.js';
import { ElementType } from '../../images/metadata/element-type.js';
import { objectsInArray } from '../thread-pool/core-statics.js';
import { type AsyncFrame, asyncFrameOf, isRuntimeAsyncTask } from './async-frame.js';
import { machineNameOf } from './state-machines.js';
import { isCompleted, isTaskType, statusOfFlags } from './task-status.js';

/** From what a task keeps as its continuation towards what it stands for: ContinueWith, an await with a context, delegates. */
const WRAPPED_FIELDS = ['m_task', 'm_action', '_continuation', '_target', 'RuntimeAsyncTask'];
const DEEPEST_WRAPPING = 8;

/** Every task and suspended async method on the heap, in address order, each linked to what waits for it. */
export function asyncFramesOf(clr: ManagedProcess, includesCompleted: boolean): AsyncFrame[] {
  const graph = new AsyncGraph();
  const guarded = (read: () => void): void => {
    try {
      read();
    } catch (error) {
      if (!(error instanceof DataError)) throw error;
      clr.reporter.partial('some tasks are missing from the dump or damaged, so chains may be cut short.');
    }
  };
  for (const object of taskObjects(clr, includesCompleted)) guarded(() => graph.add(object, includesCompleted));
  const found = [...graph.frames.values()];
  for (const frame of found) guarded(() => graph.linkContinuations(frame));
  for (const frame of found) graph.linkAwaited(frame);
  return found;
}

function* taskObjects(clr: ManagedProcess, includesCompleted: boolean): Generator<ManagedObject> {
  const flagsOffset = memoize((type: ManagedType) =>
    isTaskType(type) ? new ManagedObject(clr, type, 0).addressOf('m_stateFlags') : undefined,
  );
  const isWanted = (type: ManagedType): boolean =>
    isTaskType(type) || (!type.isFree && machineNameOf(type) !== undefined);
  for (const { count, addresses, types } of filteredObjects(clr, { type: isWanted })) {
    for (let index = 0; index < count; index++) {
      const type = clr.types.all[types[index]];
      const offset = includesCompleted ? undefined : flagsOffset(type);
      if (offset !== undefined && isCompleted(statusOfFlags(clr.memory.i32(addresses[index] + offset)))) continue;
      yield new ManagedObject(clr, type, addresses[index]);
    }
  }
}

class AsyncGraph {
  readonly frames = new Map<Address, AsyncFrame>();
  /** Where to enter a RuntimeAsyncTask: at the innermost of its suspended methods. */
  private readonly innermost = new Map<Address, AsyncFrame>();
  /** An async iterator is awaited as itself, and not as its box. */
  private readonly boxesByMachine = new Map<Address, AsyncFrame>();
  private readonly linked = new Set<AsyncFrame>();

  add(object: ManagedObject, includesCompleted: boolean): void {
    const frame = asyncFrameOf(object);
    // A pooled box that is not in use has no machine, or an empty one.
    const isIdle = frame.stateFlags === undefined && !frame.awaited && frame.state !== -1;
    if (isIdle && !includesCompleted) return;
    this.frames.set(object.address, frame);
    if (frame.machine instanceof ManagedObject) this.boxesByMachine.set(frame.machine.address, frame);
    if (frame.kind === 'task') this.addSuspendedMethods(frame);
  }

  linkContinuations(frame: AsyncFrame): void {
    if (frame.stateFlags === undefined) return;
    const held = frame.object.object('m_continuationObject');
    const isList = held?.type.isCoreType('System.Collections.Generic.List`1');
    const each = held && isList ? objectsInArray(held.object('_items'), held.i32('_size')) : held ? [held] : [];
    for (const continuation of each) {
      // A plain object marks a task that has run its continuations.
      if (continuation.type.parent) this.link(frame, this.frameBehind(continuation));
    }
  }

  /** What is not a task keeps its continuation in its own way, so the link is taken from the side that awaits. */
  linkAwaited(frame: AsyncFrame): void {
    const address = frame.awaited?.address ?? 0;
    const awaited = this.frames.get(address) ?? this.boxesByMachine.get(address);
    if (awaited && !this.linked.has(frame)) this.link(awaited, frame);
  }

  private link(from: AsyncFrame, to: AsyncFrame): void {
    from.continuations.push(to);
    this.linked.add(to);
  }

  private addSuspendedMethods(task: AsyncFrame): void {
    const { clr, type, address } = task.object;
    if (!isRuntimeAsyncTask(type)) return;
    const next = (node: Address): Address => referencedObject(clr, node)?.pointer('Next') ?? 0;
    const chain = [...followList('continuations', task.object.pointer('m_stateObject'), next)]
      .flatMap((node) => referencedObject(clr, node) ?? [])
      .map(asyncFrameOf);
    for (const [index, frame] of chain.entries()) {
      this.frames.set(frame.object.address, frame);
      this.link(frame, chain.at(index + 1) ?? task);
    }
    if (chain.length > 0) this.innermost.set(address, chain[0]);
  }

  private frameBehind(continuation: ManagedObject): AsyncFrame {
    let object = continuation;
    for (let depth = 0; depth < DEEPEST_WRAPPING; depth++) {
      const known = this.innermost.get(object.address) ?? this.frames.get(object.address);
      if (known) return known;
      const inner = wrappedIn(object);
      if (!inner) break;
      object = inner;
    }
    return asyncFrameOf(object);
  }
}

function wrappedIn(object: ManagedObject): ManagedObject | undefined {
  if (isTaskType(object.type)) return undefined;
  const field = WRAPPED_FIELDS.find(
    (name) => object.has(name) && object.field(name).record.elementType === ElementType.Class,
  );
  const inner = field === undefined ? undefined : object.object(field);
  // A delegate to a static method is its own target.
  return inner?.address === object.address ? undefined : inner;
}
