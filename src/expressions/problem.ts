import { ExitStatus, type SosError } from '../common/errors.js';
import { suggestion } from '../common/suggest.js';
import type { ManagedType } from '../heap/types/managed-type.js';
import type { Datum } from '../heap/values/datum.js';
import { errorAt, type Span, textOf } from './syntax.js';

/**
 * Why an expression has no value. A problem is returned and not thrown, and is worded only on demand, because a query
 * meets problems in many objects.
 */
export interface Problem {
  readonly kind: 'problem';
  readonly at: Span;
  readonly describe: () => string;
  /** False if the expression makes sense, and only this data gives it no value: a null, a key that is absent. */
  readonly isMistake: boolean;
  /** For a name that was not found, gives the names that exist. */
  readonly names?: () => readonly string[];
  /** How far into the text the evaluation got. */
  readonly reached: number;
  /** The type that lacks the name. */
  readonly owner?: ManagedType;
}

export type Outcome = Datum | Problem;

export function mistake(at: Span, describe: () => string, names?: Problem['names'], owner?: ManagedType): Problem {
  return { kind: 'problem', at, describe, isMistake: true, names, reached: at.end, owner };
}

export function noValue(at: Span, describe: () => string, reached = at.end, names?: Problem['names']): Problem {
  return { kind: 'problem', at, describe, isMistake: false, names, reached, owner: undefined };
}

export function errorOf({ at, describe, names }: Problem): SosError {
  const nearest = names ? suggestion(textOf(at).replace(/^["']|["']$/g, ''), names()) : '';
  return errorAt(at, `${describe()}.${nearest}`, ExitStatus.failed);
}
