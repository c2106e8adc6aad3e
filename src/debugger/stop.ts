import { ifReadable } from '../common/errors.js';
import type { Address } from '../common/hex.js';
import type { Token } from '../images/metadata/tokens.js';
import type { SourceDocument } from '../images/pdb/portable-pdb.js';
import type { LoadedModule } from './symbols/loaded-module.js';

/** Why a program stands still. */
export interface Cause {
  /** `entry`, `attach`, `breakpoint`, `step`, `pause`, `break` for Debugger.Break, `exception` or `exit`. */
  readonly reason: string;
  /** The reason for people, such as "Breakpoint 2". */
  readonly description: string;
  /** An OS id. Without one, a thread that runs the user's code is chosen. */
  readonly thread?: number;
  /** Whether the place is the innermost frame of the user's, because the thread is likely to be inside a library. */
  readonly prefersUserCode?: boolean;
  /** Plain data for scripts, such as `breakpoint` or `exitStatus`. */
  readonly details?: Readonly<Record<string, string | number | boolean | null>>;
}

export interface Place {
  readonly module: LoadedModule;
  readonly token: Token;
  readonly method: string;
  readonly ilOffset: number | undefined;
  readonly document?: SourceDocument;
  readonly line?: number;
  readonly column?: number;
}

export interface Stop extends Cause {
  /** Undefined after the program's end, and on a thread without managed frames. */
  readonly place?: Place & { readonly ip: Address };
}

export function placeAt(module: LoadedModule, token: Token, ilOffset: number | undefined): Place {
  const source = ifReadable(() => module.pdb?.locate(token, ilOffset ?? 0));
  return {
    module,
    token,
    method: module.methodName(token),
    ilOffset,
    document: source?.document,
    line: source?.startLine,
    column: source?.startColumn,
  };
}
