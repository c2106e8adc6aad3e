// The runtime's stepper knows nothing of await: it follows a waiting method out into its caller. So a step in an async
// method also sets breakpoints where the method leaves to wait, where it goes on, and where its task is awaited.
import { ifReadable } from '../common/errors.js';
import { perOwner } from '../common/memo.js';
import { signatureName } from '../heap/types/signature-name.js';
import { decodeInstructions } from '../images/il/instructions.js';
import { parseFieldSignature } from '../images/metadata/signature.js';
import type { Token } from '../images/metadata/tokens.js';
import type { Debuggee } from './debuggee.js';
import type { DebugEvent } from './host/events.js';
import type { ObjectId } from './host/objects.js';
import type { AsyncFrame, FlagsField } from './host/operations/async-calls.js';
import type { Frame } from './host/stack.js';
import type { LoadedModule } from './symbols/loaded-module.js';
import { ilOf } from './symbols/step-ranges.js';

const FRAMEWORK_BUILDER = /^System\.Runtime\.CompilerServices\./;
const ITERATOR_BUILDER = /\.AsyncIteratorMethodBuilder/;

/** What has become of the call. `other` is for the same breakpoints in other calls of the method. */
export type AwaitNews =
  | { readonly kind: 'waits' | 'other' }
  | { readonly kind: 'resumed' | 'awaited'; readonly thread: number; readonly frame: Frame };

type Role = 'waits' | 'resumed' | 'awaited';

/** Follows one call of an async method. */
export class AwaitWatch {
  /** Whether the method that awaits the call's task will be caught doing so. */
  notifies = false;
  private hasTask = false;
  private isWaiting = false;
  private readonly roles = new Map<ObjectId, Role>();

  private constructor(
    private readonly debuggee: Debuggee,
    private call: AsyncFrame,
    private readonly module: LoadedModule,
    private readonly isIterator: boolean,
  ) {}

  /** Undefined unless the frame is of a method with an await. */
  static async begin(debuggee: Debuggee, thread: number, frame: Frame): Promise<AwaitWatch | undefined> {
    const module = debuggee.modules.get(frame.module);
    const resumeOffsets = ifReadable(() => module?.pdb?.resumeOffsets(frame.token)) ?? [];
    if (!module || resumeOffsets.length === 0) return undefined;
    const builder = builderOf(module, frame.token);
    const call = { thread, frame, builderField: builder && FRAMEWORK_BUILDER.test(builder.type) ? builder.field : 0 };
    const watch = new AwaitWatch(debuggee, call, module, ITERATOR_BUILDER.test(builder?.type ?? ''));
    const starts = Array.from(decodeInstructions(ilOf(module, frame.token) ?? Buffer.alloc(0)), ({ offset }) => offset);
    // The instruction before an await's second half is the `leave` that ends its first half.
    const leaves = resumeOffsets.map((resume) => starts.findLast((offset) => offset < resume) ?? 0);
    await Promise.all([
      ...leaves.map((offset) => watch.breakAt('waits', module, frame.token, offset)),
      ...resumeOffsets.map((offset) => watch.breakAt('resumed', module, frame.token, offset)),
      watch.follow(),
    ]);
    return watch;
  }

  /** Undefined for an event that is none of this watch's. */
  async onEvent(event: DebugEvent): Promise<AwaitNews | undefined> {
    const role = 'breakpoint' in event ? this.roles.get(event.breakpoint) : undefined;
    if (!role) return undefined;
    if (event.name !== 'Breakpoint' || (role === 'waits' && event.thread !== this.call.thread))
      return { kind: 'other' };
    const { thread } = event;
    const [frame] = await this.debuggee.host.call('framesOf', thread, 1);
    const call = { ...this.call, thread, frame };
    if (role === 'awaited') {
      const isOurs = !this.isIterator || (await this.debuggee.host.call('isFollowedCall', call));
      return isOurs ? { kind: role, thread, frame } : { kind: 'other' };
    }
    if (role === 'waits') {
      if (this.isWaiting || frame.stackEnd < this.call.frame.stackEnd) return { kind: 'other' };
      await this.follow();
      this.isWaiting = true;
      return { kind: role };
    }
    // The call may go on on another thread before this one has left it.
    if (!this.isWaiting) await this.follow();
    if (!(this.hasTask ? await this.debuggee.host.call('isFollowedCall', call) : this.isWaiting))
      return { kind: 'other' };
    if (!this.hasTask)
      this.debuggee.owner.reporter.warn('this call cannot be told from others, so the step may go on in another one.');
    [this.call, this.isWaiting] = [call, false];
    return { kind: role, thread, frame };
  }

  async end(): Promise<void> {
    const { host } = this.debuggee;
    await Promise.all([host.call('clearBreakpoints', [...this.roles.keys()]), host.call('forgetCall')]);
  }

  private async follow(): Promise<void> {
    if (this.hasTask || this.call.builderField === 0) return;
    const tasks = this.isIterator ? undefined : taskMembersOf(this.debuggee);
    const followed = await this.debuggee.host.call('followCall', this.call, tasks?.flags);
    this.hasTask = followed !== undefined;
    if (tasks && followed?.notifies) this.notifies = await this.breakAt('awaited', tasks.module, tasks.notify, 0);
    // Nobody awaits the task of an async iterator. Its consumer next asks for the item, or disposes of the iterator.
    for (const token of followed && this.isIterator ? consumerCallsOf(this.module, this.call.frame.token) : [])
      this.notifies = await this.breakAt('awaited', this.module, token, 0);
  }

  private async breakAt(role: Role, module: LoadedModule, token: Token, ilOffset: number): Promise<boolean> {
    const handle = await this.debuggee.host.call('setBreakpoint', module.id, token, ilOffset);
    if (handle !== undefined) this.roles.set(handle, role);
    return handle !== undefined;
  }
}

function builderOf(module: LoadedModule, moveNext: Token): { field: Token; type: string } | undefined {
  const metadata = module.metadata();
  return ifReadable(() => {
    const fields = metadata?.fieldsOf(metadata.declaringType(moveNext));
    const field = fields?.find((token) => /^(<>t__builder|\$Builder)$/.test(metadata?.field(token).name ?? ''));
    if (!metadata || !field) return undefined;
    return { field, type: signatureName(parseFieldSignature(metadata.field(field).signature), metadata, []) };
  });
}

function consumerCallsOf(module: LoadedModule, moveNext: Token): Token[] {
  const metadata = module.metadata();
  const methods = metadata?.methodsOf(metadata.declaringType(moveNext)) ?? [];
  return methods.filter((token) => /\.(get_Current|DisposeAsync)$/.test(metadata?.method(token).name ?? ''));
}

/** The parts of Task that exist for debuggers. */
const taskMembersOf = perOwner(
  ({ modules }: Debuggee): { module: LoadedModule; flags: FlagsField; notify: Token } | undefined => {
    const module = [...modules.values()].find(({ name }) => name === 'System.Private.CoreLib');
    const metadata = module?.metadata();
    const type = ifReadable(() => metadata?.findTypeDef('System.Threading.Tasks.Task'));
    if (!module || !metadata || !type) return undefined;
    const field = metadata.fieldsOf(type).find((token) => metadata.field(token).name === 'm_stateFlags');
    const notify = metadata.methodsOf(type).find((it) => metadata.method(it).name === 'NotifyDebuggerOfWaitCompletion');
    return field && notify ? { module, flags: { module: module.id, type, field }, notify } : undefined;
  },
);
