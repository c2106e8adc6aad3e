// Generic code that runs for a collectible type keeps that type's loader allocator alive, wherever the code itself lies.
import { ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { lazy, memoize } from '../../../common/memo.js';
import type { StackReference } from '../../access/roots.js';
import type { RuntimeFacets } from './runtime-facets.js';
import type { WalkedFrame } from '../stacks/stack-walker.js';
import type { MethodFrames } from './method-frames.js';
import { type HeldSlot, tailCallArguments } from './runtime-references.js';
import { slotsOfFrame } from './transition-frames.js';

type Holder = Pick<StackReference, 'sp' | 'ip' | 'methodDesc' | 'runtimeFrame'>;

export class GenericContexts {
  constructor(
    private readonly runtime: RuntimeFacets,
    private readonly methods: MethodFrames,
  ) {}

  /** Most processes have nothing to unload, and are spared the search. */
  readonly mayHoldAny = lazy((): boolean => {
    const { structs, modules } = this.runtime;
    const handleOf = (module: Address): Address =>
      structs.follow(module, 'Module.LoaderAllocator', 'LoaderAllocator.ObjectHandle');
    return modules.list().some(({ address }) => ifReadable(() => handleOf(address)));
  });

  ofFrame(walked: WalkedFrame): StackReference[] {
    if (walked.kind === 'managed') {
      const { registers, block } = walked;
      const holder = { sp: registers.sp, ip: registers.ip, methodDesc: block.methodDesc };
      return this.owners([block.methodDesc, this.methods.genericContext(walked)], holder);
    }
    const { frame, methodDesc } = walked;
    const holder = { sp: frame.address, ip: 0, methodDesc, runtimeFrame: frame.kind };
    return this.owners([methodDesc, ...this.contextsIn(slotsOfFrame(this.runtime, walked))], holder);
  }

  ofTailCall(thread: Address): StackReference[] {
    const { buffer, slots } = tailCallArguments(this.runtime.structs, thread);
    return this.owners(this.contextsIn(slots), { sp: buffer, ip: 0, methodDesc: 0, runtimeFrame: 'TailCallArgBuffer' });
  }

  private contextsIn(slots: readonly HeldSlot[]): Address[] {
    return slots.filter(({ kind }) => kind === 'context').map(({ slot }) => this.runtime.structs.memory.pointer(slot));
  }

  private owners(contexts: readonly Address[], holder: Holder): StackReference[] {
    const allocators = new Set(contexts.flatMap((context) => this.allocatorsOf(context)));
    return Array.from(allocators, (object) => ({ object, slot: 0, ...holder, isInterior: false, isPinned: false }));
  }

  /** A context is a method table or a MethodDesc. */
  private readonly allocatorsOf = memoize((context: Address): Address[] => {
    const { structs, types, code, roots } = this.runtime;
    if (context === 0) return [];
    const method = types.type(context) ? undefined : code.descs.at(context);
    return (method ? [method.methodTable, ...code.descs.instantiation(method)] : [context])
      .map((type) => roots.loaderAllocatorHandle(type))
      .map((handle) => handle && structs.memory.pointer(handle))
      .filter((allocator) => allocator !== 0);
  });
}
