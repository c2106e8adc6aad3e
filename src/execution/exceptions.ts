import { DataError, ifReadable } from '../common/errors.js';
import { type Address, prefixedHex } from '../common/hex.js';
import { LIMITS } from '../common/limits.js';
import { ManagedArray } from '../heap/managed-array.js';
import { Instance, type ManagedObject, referencedObject } from '../heap/managed-object.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import type { ManagedType } from '../heap/types/managed-type.js';
import { storedTraceOf, type ThrownFrame } from './exceptions/stored-trace.js';
import type { ManagedThread } from './threads.js';

export const LONGEST_TEXT = 1 << 20;

export type ExceptionPart = 'message' | 'frames' | 'innerExceptions';

export function isExceptionType(type: ManagedType): boolean {
  return !type.isFree && type.derivesFrom(type.catalog.wellKnown().exception);
}

/** An exception's own fields. A part that the dump lacks is left out, and marks the result as partial. */
export class ManagedException {
  /** The object as a System.Exception, since a derived class may have fields of the same names. */
  private readonly base: Instance;

  constructor(readonly object: ManagedObject) {
    const { clr, data } = object;
    this.base = new Instance(clr, clr.types.get(clr.types.wellKnown().exception), data);
  }

  /** As it was given to the constructor: an overridden Message property cannot be run. */
  get message(): string | undefined {
    return this.text('_message');
  }

  get hresult(): number {
    return this.base.i32('_HResult') >>> 0;
  }

  /** Only an exception that was deserialized has this. */
  get stackTraceString(): string | undefined {
    return this.text('_stackTraceString');
  }

  /** The part of the trace that lies in another process, or was set by ExceptionDispatchInfo. */
  get remoteStackTrace(): string | undefined {
    return this.text('_remoteStackTraceString');
  }

  /** Where the message's string lies; 0 for none. */
  get messageAddress(): Address {
    return this.base.pointer('_message');
  }

  get wasThrown(): boolean {
    return this.base.pointer('_stackTrace') !== 0;
  }

  get frames(): ThrownFrame[] {
    return this.ifPresent(() => storedTraceOf(this.base)) ?? [];
  }

  /** The InnerException, or all the children of an AggregateException. */
  get inner(): ManagedException[] {
    const { clr } = this.object;
    const references = this.ifPresent(() => this.aggregated()) ?? [this.base.pointer('_innerException')];
    return references.flatMap((reference) => this.ifPresent(() => referencedException(clr, reference)) ?? []);
  }

  /** Which of these the exception has and the dump lacks, so that their absence is not taken for none. */
  get missingParts(): ExceptionPart[] {
    const isMissing = (field: string, read: () => unknown): boolean =>
      this.base.pointer(field) !== 0 && ifReadable(read) === undefined;
    const parts = {
      message: isMissing('_message', () => this.base.object('_message')?.text(LONGEST_TEXT)),
      frames: isMissing('_stackTrace', () => storedTraceOf(this.base)),
      innerExceptions: isMissing('_innerException', () => this.base.object('_innerException')),
    };
    return (Object.keys(parts) as ExceptionPart[]).filter((part) => parts[part]);
  }

  private aggregated(): Address[] | undefined {
    const { clr, type, data } = this.object;
    const aggregate = type.hierarchy.find((base) => base.isCoreType('System.AggregateException'));
    const children = aggregate && new Instance(clr, aggregate, data).object('_innerExceptions');
    if (!children?.type.isArray) return undefined;
    const array = new ManagedArray(children);
    const references: Address[] = [];
    for (let position = 0; position < Math.min(children.length, LIMITS.innerExceptions); position++)
      references.push(clr.memory.pointer(array.addressOf(position)));
    if (children.length > LIMITS.innerExceptions)
      clr.reporter.partial(`only the first ${LIMITS.innerExceptions} children of an AggregateException are read.`);
    return references;
  }

  private text(field: string): string | undefined {
    return this.ifPresent(() => this.base.object(field)?.text(LONGEST_TEXT));
  }

  private ifPresent<T>(read: () => T): T | undefined {
    return orPartial(this.object.clr, read);
  }
}

/** Undefined for null. */
function referencedException(clr: ManagedProcess, reference: Address): ManagedException | undefined {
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
  /** It may have been caught long ago. */
  readonly lastThrown?: ManagedException;
  /** Those that were being handled when a later one was thrown, newest first. */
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
  /** Among its parent's inner exceptions, from 0. */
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
