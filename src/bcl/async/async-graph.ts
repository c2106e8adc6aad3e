import { DataError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { memoize, perOwner } from '../../common/memo.js';
import { partitionPoint } from '../../common/search.js';
import { ManagedObject, referencedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { chainFrom } from '../collections/collection.js';
import { objectsIn } from '../collections/collections.js';
import { List } from '../../heap/shapes/list.js';
import { instancesOf } from '../../heap/walk/census.js';
import { filteredObjects } from '../../heap/walk/heap-filter.js';
import { AsyncFrame, Continuation, isRuntimeAsyncTask } from './async-frame.js';
import { machineNameOf } from './state-machines.js';
import { isCompleted, isTaskType, statusOfFlags, Task } from './task-status.js';

/**
 * The fields that lead from a task's stored continuation to the real one, through ContinueWith, an await with a
 * context, or a delegate.
 */
const Wrapper = defineShape({
  type: [
    'System.Threading.Tasks.ContinueWithTaskContinuation',
    'System.Threading.Tasks.AwaitTaskContinuation',
    'System.Runtime.CompilerServices.AsyncMethodBuilderCore+ContinuationWrapper',
    'System.Delegate',
    'System.Runtime.CompilerServices.RuntimeAsyncTaskContinuation',
  ],
  isStructural: true,
  fields: {
    wrapped: field.object(
      'm_task',
      'm_action',
      '_continuation',
      '_target',
      '_firstParameter',
      'm_firstParameter',
      'RuntimeAsyncTask',
    ),
  },
});
const DEEPEST_WRAPPING = 8;

/**
 * Every task and suspended async method on the heap, each linked to what waits for it. Waiters of other kinds come
 * last.
 */
export function asyncFramesOf(clr: ManagedProcess, includesCompleted: boolean): AsyncFrame[] {
  return linkedFrames(clr, taskObjects(clr, includesCompleted), includesCompleted);
}

/**
 * The async frames that have not completed. The result is cached, and shares its heap walk with the other parts of
 * triage.
 */
export const pendingFramesOf = perOwner((clr: ManagedProcess): readonly AsyncFrame[] => {
  function* pending(): Generator<ManagedObject> {
    const isPending = pendingTest(clr);
    for (const object of instancesOf(clr, isFrameType)) if (isPending(object.type, object.address)) yield object;
  }
  return linkedFrames(clr, pending(), false);
});

function linkedFrames(clr: ManagedProcess, objects: Iterable<ManagedObject>, includesCompleted: boolean): AsyncFrame[] {
  const graph = new AsyncGraph();
  const guarded = (read: () => void): void => {
    try {
      read();
    } catch (error) {
      if (!(error instanceof DataError)) throw error;
      clr.reporter.partial('some tasks are missing from the dump or damaged, so chains may be cut short.');
    }
  };
  for (const object of objects) guarded(() => graph.add(object, includesCompleted));
  const found = [...graph.frames];
  for (const frame of found) if (isRuntimeAsyncTask(frame.object.type)) guarded(() => graph.addSuspendedMethods(frame));
  for (const frame of found) guarded(() => graph.linkContinuations(frame));
  for (const frame of graph.frames) graph.linkAwaited(frame);
  return graph.frames;
}

function isFrameType(type: ManagedType): boolean {
  return isTaskType(type) || (!type.isFree && machineNameOf(type) !== undefined);
}

function pendingTest(clr: ManagedProcess): (type: ManagedType, address: Address) => boolean {
  const flagsOffset = memoize((type: ManagedType) =>
    isTaskType(type) ? Task.addressOf(new ManagedObject(clr, type, 0), 'stateFlags') : undefined,
  );
  return (type, address) => {
    const offset = flagsOffset(type);
    return offset === undefined || !isCompleted(statusOfFlags(clr.memory.i32(address + offset)));
  };
}

function* taskObjects(clr: ManagedProcess, includesCompleted: boolean): Generator<ManagedObject> {
  const isPending = pendingTest(clr);
  for (const { count, addresses, types } of filteredObjects(clr, { type: isFrameType })) {
    for (let index = 0; index < count; index++) {
      const type = clr.types.all[types[index]];
      if (includesCompleted || isPending(type, addresses[index])) yield new ManagedObject(clr, type, addresses[index]);
    }
  }
}

class AsyncGraph {
  readonly frames: AsyncFrame[] = [];
  /** The addresses of the frames that the walk found, in ascending order. Those frames come first. */
  private readonly addresses: Address[] = [];
  private readonly others = new Map<Address, AsyncFrame>();
  /** For each RuntimeAsyncTask, the innermost of its suspended methods, at which a chain enters the task. */
  private readonly innermost = new Map<Address, AsyncFrame>();
  /** An async iterator is awaited as itself, and not as its box. */
  private readonly boxesByMachine = new Map<Address, AsyncFrame>();

  add(object: ManagedObject, includesCompleted: boolean): void {
    const frame = new AsyncFrame(object, this.frames.length);
    // A pooled box that is not in use has no machine, or an empty one.
    const isIdle = frame.stateFlags === undefined && !frame.awaited && frame.site.state !== -1;
    if (isIdle && !includesCompleted) return;
    this.frames.push(frame);
    this.addresses.push(object.address);
    const { machine } = frame;
    if (machine instanceof ManagedObject) this.boxesByMachine.set(machine.address, frame);
  }

  linkContinuations(frame: AsyncFrame): void {
    if (frame.stateFlags === undefined) return;
    const held = Task.view(frame.object).continuation;
    if (held === 0) return;
    const known = this.frameAt(held);
    if (known) return this.link(frame, known);
    const object = referencedObject(frame.object.clr, held);
    if (!object) return;
    for (const continuation of List.describes(object.type) ? objectsIn(object) : [object]) {
      // A plain object marks a task that has run its continuations.
      if (continuation.type.parent) this.link(frame, this.frameBehind(continuation));
    }
  }

  /**
   * An awaitable that is no task stores its continuation in its own way, so the link is read from the frame that awaits
   * it.
   */
  linkAwaited(frame: AsyncFrame): void {
    const address = frame.resumedBy ? undefined : frame.awaited?.address;
    if (address === undefined) return;
    const awaited = this.walked(address) ?? this.boxesByMachine.get(address);
    if (awaited) this.link(awaited, frame);
  }

  private frameAt(address: Address): AsyncFrame | undefined {
    return this.innermost.get(address) ?? this.walked(address) ?? this.others.get(address);
  }

  private walked(address: Address): AsyncFrame | undefined {
    const { addresses } = this;
    const index = partitionPoint(addresses.length, (each) => addresses[each] >= address);
    return addresses[index] === address ? this.frames[index] : undefined;
  }

  private addOther(object: ManagedObject): AsyncFrame {
    const frame = new AsyncFrame(object, this.frames.length);
    this.frames.push(frame);
    this.others.set(object.address, frame);
    return frame;
  }

  private link(from: AsyncFrame, to: AsyncFrame): void {
    from.continuations.push(to);
    to.resumedBy = from;
  }

  addSuspendedMethods(task: AsyncFrame): void {
    const { clr, address } = task.object;
    const first = referencedObject(clr, Task.view(task.object).state);
    const chain = [...chainFrom(first, (node) => Continuation.view(node).next)].map((object) => this.addOther(object));
    for (const [index, frame] of chain.entries()) {
      this.link(frame, chain.at(index + 1) ?? task);
    }
    if (chain.length > 0) this.innermost.set(address, chain[0]);
  }

  private frameBehind(continuation: ManagedObject): AsyncFrame {
    let object = continuation;
    for (let depth = 0; depth < DEEPEST_WRAPPING; depth++) {
      const known = this.frameAt(object.address);
      if (known) return known;
      const inner = wrappedIn(object);
      if (!inner) break;
      object = inner;
    }
    return this.frameAt(object.address) ?? this.addOther(object);
  }
}

function wrappedIn(object: ManagedObject): ManagedObject | undefined {
  if (isTaskType(object.type)) return undefined;
  const inner = Wrapper.tryView(object)?.wrapped;
  // A delegate to a static method is its own target.
  return inner?.address === object.address ? undefined : inner;
}
