import { frameName } from '../code/methods.js';
import { isUserMethod } from '../code/user-code.js';
import { field } from '../heap/shapes/field.js';
import { defineShape } from '../heap/shapes/shape.js';
import type { ManagedThread } from '../threads/managed-thread.js';
import { stackOf } from '../threads/stacks/frames.js';
import { objectsOf, referencesIn } from './locks/blocking-call.js';

const assembly = 'System.Text.RegularExpressions';

const Regex = defineShape({ type: `${assembly}.Regex`, assembly, fields: { pattern: field.object('pattern') } });
const Runner = defineShape({ type: `${assembly}.RegexRunner`, assembly, fields: { regex: field.object('runregex') } });

/** The library's own code, what the source generator writes into the program, and what RegexOptions.Compiled emits. */
const REGEX_CODE = /^System\.Text\.RegularExpressions\.|^DynamicClass\.Regex\d+_/;
const LONGEST_PATTERN = 200;

export function isRegexCode(method: string): boolean {
  return REGEX_CODE.test(method);
}

/**
 * The pattern that a thread is matching, if none of the user's methods runs inside the match. A long pattern is cut.
 */
export function runningPatternOf(thread: ManagedThread): string | undefined {
  const { clr, record } = thread;
  const { frames } = stackOf(clr, record.osId);
  const isInRegex = frames.map((frame) => isRegexCode(frameName(clr, frame)));
  const caller = frames.findIndex(({ methodDesc }, index) => !isInRegex[index] && isUserMethod(clr, methodDesc));
  // The caller counts too, since the JIT may have inlined the methods that hold the Regex.
  const end = caller < 0 ? frames.length : caller + 1;
  if (!isInRegex.slice(0, end).includes(true)) return undefined;
  const objectsWhere = (isWanted: (index: number) => boolean): ReturnType<typeof objectsOf> =>
    objectsOf(
      clr,
      referencesIn(
        thread,
        frames.slice(0, end).filter((_, index) => isWanted(index)),
      ),
    );
  const regex = [
    ...objectsWhere(() => true).flatMap((object) => Runner.tryView(object)?.regex ?? []),
    ...objectsWhere((index) => isInRegex[index]).filter(({ type }) => Regex.describes(type)),
  ].at(0);
  const pattern = Regex.tryView(regex)?.pattern?.text(LONGEST_PATTERN + 1);
  return pattern && pattern.length > LONGEST_PATTERN ? `${pattern.slice(0, LONGEST_PATTERN)}...` : pattern;
}
