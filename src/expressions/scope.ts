import type { ModuleRecord } from '../dac/access/modules.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import type { ManagedType } from '../heap/types/managed-type.js';
import type { Datum } from '../heap/values/datum.js';
import type { ManagedThread } from '../threads/managed-thread.js';
import type { Problem } from './problem.js';
import type { Span } from './syntax.js';

/** What the bare names of an expression mean. */
export interface Scope {
  readonly clr: ManagedProcess;
  /** The thread whose thread statics are meant. */
  readonly thread?: ManagedThread;
  /** The module of the frame's method, whose load context decides between types of one name. */
  readonly module?: () => ModuleRecord | undefined;
  /** The class of the frame's method. */
  readonly declaringType?: () => ManagedType | undefined;
  /** In a query an unknown name is usual: it is no reason to stop, nor to search for a type of that name. */
  readonly isQuery?: boolean;
  lookUp(name: string, at: Span): Datum | Problem;
}
