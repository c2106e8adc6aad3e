// What the HTML report shows beside the findings. The page's script imports these types, so they depend on little.
import type { FrameEvidence } from '../evidence/evidence-types.js';

/** One object, or the objects of one type that the parent's objects retain. */
export interface Retainer {
  readonly type: string;
  readonly count: number;
  readonly retainedSize: number;
  /** Of a single object. */
  readonly address?: string;
  /** The static, field or element that holds a single object. */
  readonly via?: string;
  /** The largest, largest first. */
  readonly children: readonly Retainer[];
}

export interface TypeUse {
  readonly type: string;
  /** Live or not. */
  readonly count: number;
  readonly totalSize: number;
  readonly retainedSize: number;
}

export interface HeapOverview {
  readonly retention: Retainer;
  /** The largest of `typeCount` types. */
  readonly types: readonly TypeUse[];
  readonly typeCount: number;
}

/** Calls that some threads have in common. */
export interface StackBranch {
  readonly threadCount: number;
  /** Outermost first. */
  readonly frames: readonly FrameEvidence[];
  /** Those whose stacks end here. */
  readonly threads: readonly { readonly osId: number; readonly name: string | null }[];
  readonly branches: readonly StackBranch[];
}

/** In place of a part that the dump cannot give. */
export interface Unavailable {
  readonly reason: string;
}

export interface Overview {
  readonly stacks: readonly StackBranch[] | Unavailable;
  readonly heap: HeapOverview | Unavailable;
}
