import { DataError, ifReadable } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { LIMITS } from '../../common/limits.js';
import { ManagedArray } from '../../heap/managed-array.js';
import { type ManagedObject, referencedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape, type ViewOf } from '../../heap/shapes/shape.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { Construct, constructOf } from '../fsharp/constructs.js';
import { caseText } from '../value-preview.js';
import { storedAddressesAt, storedTraceAt, type ThrownFrame } from './stored-trace.js';
import type { ManagedThread } from '../../threads/managed-thread.js';

export const Exception = defineShape({
  type: 'System.Exception',
  fields: {
    message: field.pointer('_message'),
    hresult: field.u32('_HResult'),
    inner: field.pointer('_innerException'),
    trace: field.pointer('_stackTrace', '_corDbgStackTrace'),
    traceLength: field.i32('_idxFirstFreeStackTraceEntry').inAotOnly(),
    traceText: field.pointer('_stackTraceString'),
    remoteTraceText: field.pointer('_remoteStackTraceString'),
  },
});

const AggregateException = defineShape({
  type: 'System.AggregateException',
  fields: { children: field.object('_innerExceptions') },
});

export const LONGEST_TEXT = 1 << 20;

export type ExceptionPart = 'message' | 'frames' | 'innerExceptions';

export function isExceptionType(type: ManagedType): boolean {
  return !type.isFree && type.derivesFrom(type.catalog.wellKnown().exception);
}

/** `OrderFailed (42, "no stock")`. An exception that F# declares passes no message to its base class. */
function fsharpMessage(exception: ManagedObject): string | undefined {
  const { type } = exception;
  if (constructOf(type) !== Construct.exception) return undefined;
  return caseText(
    type.name.replace(/.*[.+]/, ''),
    exception,
    type.ownFields.filter(({ isInstance }) => isInstance),
  );
}

/** An exception's own fields. A part that the dump lacks is left out, and marks the result as partial. */
export class ManagedException {
  constructor(readonly object: ManagedObject) {}

  private get fields(): ViewOf<typeof Exception> {
    return Exception.view(this.object);
  }

  /**
   * The message that was given to the constructor, since an overridden Message property cannot be run. For an F#
   * exception, it shows the fields.
   */
  get message(): string | undefined {
    return this.text('message') ?? this.ifPresent(() => fsharpMessage(this.object));
  }

  get hresult(): number {
    return this.fields.hresult;
  }

  /** Only an exception that was deserialized has this. */
  get stackTraceString(): string | undefined {
    return this.text('traceText');
  }

  /** The part of the trace that lies in another process, or was set by ExceptionDispatchInfo. */
  get remoteStackTrace(): string | undefined {
    return this.text('remoteTraceText');
  }

  /** Where the message's string lies; 0 for none. */
  get messageAddress(): Address {
    return this.fields.message;
  }

  get wasThrown(): boolean {
    return this.fields.trace !== 0;
  }

  get frames(): ThrownFrame[] {
    return this.ifPresent(() => this.storedTrace()) ?? [];
  }

  /** The InnerException, or all the children of an AggregateException. */
  get inner(): ManagedException[] {
    const { clr } = this.object;
    const references = this.ifPresent(() => this.aggregated()) ?? [this.fields.inner];
    return references.flatMap((reference) => this.ifPresent(() => referencedException(clr, reference)) ?? []);
  }

  /** The parts that the exception has and the dump lacks, so that a missing part is not taken for an empty one. */
  get missingParts(): ExceptionPart[] {
    const { clr } = this.object;
    const { message, trace, inner } = this.fields;
    const isMissing = (reference: Address, read: () => unknown): boolean =>
      reference !== 0 && ifReadable(read) === undefined;
    const parts = {
      message: isMissing(message, () => referencedObject(clr, message)?.text(LONGEST_TEXT)),
      frames: isMissing(trace, () => this.storedTrace()),
      innerExceptions: isMissing(inner, () => referencedObject(clr, inner)),
    };
    return (Object.keys(parts) as ExceptionPart[]).filter((part) => parts[part]);
  }

  private storedTrace(): ThrownFrame[] {
    const { trace, traceLength } = this.fields;
    const { clr } = this.object;
    return traceLength === undefined ? storedTraceAt(clr, trace) : storedAddressesAt(clr, trace, traceLength);
  }

  private aggregated(): Address[] | undefined {
    const { clr } = this.object;
    const children = AggregateException.tryView(this.object)?.children;
    if (!children?.type.isArray) return undefined;
    const array = new ManagedArray(children);
    const references: Address[] = [];
    for (let position = 0; position < Math.min(children.length, LIMITS.innerExceptions); position++)
      references.push(clr.memory.pointer(array.addressOf(position)));
    if (children.length > LIMITS.innerExceptions)
      clr.reporter.partial(`only the first ${LIMITS.innerExceptions} children of an AggregateException are read.`);
    return references;
  }

  private text(key: 'message' | 'traceText' | 'remoteTraceText'): string | undefined {
    return this.ifPresent(() => referencedObject(this.object.clr, this.fields[key])?.text(LONGEST_TEXT));
  }

  private ifPresent<T>(read: () => T): T | undefined {
    return orPartial(this.object.clr, read);
  }
}

/** Undefined for null. */
export function referencedException(clr: ManagedProcess, reference: Address): ManagedException | undefined {
  const object = referencedObject(clr, reference);
  if (object && !isExceptionType(object.type))
    throw new DataError(`the object at ${prefixedHex(reference)} should be an exception, and is a ${object.type.name}`);
  return object && new ManagedException(object);
}

function orPartial<T>(clr: ManagedProcess, read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    clr.reporter.partial(`${error.message}.`);
    return undefined;
  }
}

export interface Thrown {
  /** The exception that the thread threw last. It may have been caught long ago. */
  readonly lastThrown?: ManagedException;
  /** The exceptions that were being handled when a later one was thrown, newest first. */
  readonly nested: readonly ManagedException[];
}

export function thrownOn({ clr, record }: ManagedThread): Thrown {
  const { lastThrown, nested } = clr.access.threads.exceptions(record.address);
  return {
    lastThrown: referencedException(clr, lastThrown),
    nested: nested.flatMap((address) => orPartial(clr, () => referencedException(clr, address)) ?? []),
  };
}

export interface ExceptionNode {
  readonly exception: ManagedException;
  readonly inner: readonly ManagedException[];
  /** Undefined for the root. */
  readonly parent?: ExceptionNode;
  /** The position among the parent's inner exceptions, from 0. */
  readonly position: number;
}

/** The exception and all that it wraps, depth first. An inner exception in `seen` is not given again. */
export function* exceptionTree(root: ManagedException, seen = new Set<Address>()): Generator<ExceptionNode> {
  const pending: Omit<ExceptionNode, 'inner'>[] = [{ exception: root, position: 0 }];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { address } = next.exception.object;
    if (next.parent && seen.has(address)) continue;
    seen.add(address);
    const node = { ...next, inner: next.exception.inner };
    yield node;
    for (let position = node.inner.length - 1; position >= 0; position--)
      pending.push({ exception: node.inner[position], parent: node, position });
  }
}
