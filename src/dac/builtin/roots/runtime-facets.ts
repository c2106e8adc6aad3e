import type { RootAccess } from '../../access/roots.js';
import type { Target } from '../../target/target.js';
import type { BuiltinCode } from '../code/code.js';
import type { BuiltinGc } from '../gc.js';
import type { BuiltinModules } from '../modules.js';
import type { BuiltinStacks } from '../stacks/stacks.js';
import type { Structs } from '../../layout/structs.js';
import type { BuiltinSyncBlocks } from '../sync-blocks.js';
import type { BuiltinThreads } from '../threads.js';
import type { BuiltinTypes } from '../types/types.js';

/** The parts of the builtin engine that roots are read from. */
export interface RuntimeFacets {
  readonly target: Target;
  readonly structs: Structs;
  readonly modules: BuiltinModules;
  readonly threads: BuiltinThreads;
  readonly syncBlocks: BuiltinSyncBlocks;
  readonly types: BuiltinTypes;
  readonly code: BuiltinCode;
  readonly stacks: BuiltinStacks;
  readonly roots: Pick<RootAccess, 'loaderAllocatorHandle'>;
  readonly gc: BuiltinGc;
}
