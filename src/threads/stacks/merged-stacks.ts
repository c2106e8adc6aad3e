import type { Address } from '../../common/hex.js';

export interface MethodStack {
  readonly osId: number;
  /** MethodDescs, innermost first. */
  readonly methods: readonly Address[];
}

/** Calls that some threads have in common. */
export interface SharedCalls {
  readonly osIds: readonly number[];
  /** Innermost first. */
  readonly methods: readonly Address[];
  /**
   * The groups into which the threads divide, the smallest first. A thread that is in no group has no further frames.
   */
  readonly branches: readonly SharedCalls[];
}

/** A tree for each outermost method, the fewest threads first. `depth` outer frames are already accounted for. */
export function mergeStacks(stacks: readonly MethodStack[], depth = 0): SharedCalls[] {
  const methodAt = ({ methods }: MethodStack, level: number): Address | undefined => methods.at(-1 - level);
  const groups = new Map<Address, MethodStack[]>();
  for (const stack of stacks) {
    const method = methodAt(stack, depth);
    if (method !== undefined && !groups.get(method)?.push(stack)) groups.set(method, [stack]);
  }
  return Array.from(groups.values(), (group): SharedCalls => {
    const [first] = group;
    const { length } = first.methods;
    let end = depth + 1;
    while (end < length && group.every((stack) => methodAt(stack, end) === methodAt(first, end))) end++;
    return {
      osIds: group.map(({ osId }) => osId),
      methods: first.methods.slice(length - end, length - depth),
      branches: mergeStacks(group, end),
    };
  }).sort((a, b) => a.osIds.length - b.osIds.length);
}
