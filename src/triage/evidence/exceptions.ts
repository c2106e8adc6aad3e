import { ifReadable } from '../../common/errors.js';
import { prefixedHex } from '../../common/hex.js';
import type { ManagedException } from '../../bcl/exceptions/exceptions.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import type { FrameEvidence, HexText } from './evidence-types.js';
import { firstUserFrame, framesEvidence } from './stacks.js';

const MOST_EXCEPTIONS = 100;
const MOST_CHILDREN = 16;
const LONGEST_MESSAGE = 4096;

const ArgumentException = defineShape({
  type: 'System.ArgumentException',
  fields: { parameter: field.string('_paramName') },
});

/** These exceptions only carry another exception to the caller. */
const WRAPPERS = [
  'System.AggregateException',
  'System.Reflection.TargetInvocationException',
  'System.TypeInitializationException',
];

/** @definition exception */
export interface ExceptionEvidence {
  readonly address: HexText;
  readonly type: string;
  /** Null if there is none, or with --redact. */
  readonly message: string | null;
  /** Where it was thrown, innermost first. Empty if it never was. */
  readonly frames: readonly FrameEvidence[];
  /** The InnerException, or the children of an AggregateException. */
  readonly inner: readonly ExceptionEvidence[];
  /** How many more of those there are than `inner` holds. */
  readonly innerOmitted: number;
}

export function exceptionEvidence(root: ManagedException): ExceptionEvidence {
  const seen = new Set<number>();
  const describe = (exception: ManagedException): ExceptionEvidence => {
    const { clr, address, type } = exception.object;
    seen.add(address);
    const children = exception.inner;
    const inner = children
      .slice(0, MOST_CHILDREN)
      .flatMap((child) => (seen.has(child.object.address) || seen.size >= MOST_EXCEPTIONS ? [] : describe(child)));
    // The runtime has already stepped each return address back into its call.
    const places = exception.frames.map(({ ip, methodDesc }) => ({ ip, methodDesc, isActive: true }));
    return {
      address: prefixedHex(address),
      type: type.runtimeName,
      message: clippedMessage(messageOf(exception)),
      frames: framesEvidence(clr, places, { thrown: type.runtimeName }),
      inner,
      innerOmitted: children.length - inner.length,
    };
  };
  return describe(root);
}

/** Adds to the message as ArgumentException.Message does, because "Value cannot be null." alone tells little. */
function messageOf({ message, object }: ManagedException): string | undefined {
  const parameter = ifReadable(() => ArgumentException.tryView(object)?.parameter);
  return message !== undefined && parameter ? `${message} (Parameter '${parameter}')` : message;
}

export function clippedMessage(message: string | undefined): string | null {
  if (message === undefined) return null;
  return message.length > LONGEST_MESSAGE ? `${message.slice(0, LONGEST_MESSAGE)}...` : message;
}

/** The exception and all that it wraps, depth first. */
export function allExceptions(root: ExceptionEvidence): ExceptionEvidence[] {
  return [root, ...root.inner.flatMap(allExceptions)];
}

/** The exceptions that the program threw, from within the wrappers that .NET put around them. */
export function unwrapped(exception: ExceptionEvidence): ExceptionEvidence[] {
  const isWrapper = WRAPPERS.includes(exception.type) && exception.inner.length > 0;
  return isWrapper ? exception.inner.flatMap(unwrapped) : [exception];
}

/** The frame in which the user's code threw the exception, or called the code that threw it. */
export function locationOf(exception: ExceptionEvidence): FrameEvidence | null {
  return firstUserFrame([...unwrapped(exception), ...allExceptions(exception)].flatMap(({ frames }) => frames));
}
