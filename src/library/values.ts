import { CommandError } from '../common/errors.js';
import { briefText, scalarOf } from '../expressions/describe.js';
import { valueOf } from '../expressions/evaluate.js';
import { type Named, shownMembers } from '../expressions/members.js';
import { parseExpression } from '../expressions/parser.js';
import type { Scope } from '../expressions/scope.js';
import { ValueScope } from '../expressions/scopes.js';
import type { ManagedThread } from '../threads/managed-thread.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import { collectionClassOf, collectionOf } from '../bcl/collections/collections.js';
import { addressOf, type Datum, instanceIn, loadOrUnavailable, typeNameOf } from '../heap/values/datum.js';
import type { Slot } from '../heap/slot.js';
import type { Value } from './api.js';

export function evaluated(expression: string, scope: Scope): Value {
  return new DumpValue(scope.clr, valueOf(parseExpression(expression), scope), scope.thread);
}

export function byName(clr: ManagedProcess, all: readonly Named[], thread?: ManagedThread): Map<string, Value> {
  return new Map(all.map(({ name, datum }) => [name, new DumpValue(clr, datum, thread)]));
}

/** Its private parts are hidden from console.log too, which would otherwise print the whole process. */
export class DumpValue implements Value {
  readonly type: string | undefined;
  readonly address: number | undefined;
  readonly isAvailable: boolean;
  readonly #scope: ValueScope;

  constructor(clr: ManagedProcess, datum: Datum, thread: ManagedThread | undefined) {
    this.#scope = new ValueScope(clr, datum, thread);
    this.type = typeNameOf(datum);
    this.address = addressOf(datum);
    this.isAvailable = datum.kind !== 'unavailable';
  }

  get value(): Value['value'] {
    return scalarOf(this.#scope.value);
  }

  evaluate(expression: string): Value {
    return evaluated(expression, this.#scope);
  }

  fields(): Map<string, Value> {
    const { clr, value, thread } = this.#scope;
    const instance = instanceIn(value);
    return byName(clr, instance ? shownMembers(instance) : [], thread);
  }

  *items(): Generator<Value> {
    const instance = instanceIn(this.#scope.value);
    const collection = instance && collectionOf(instance);
    if (!collection) throw new CommandError(`${this.toString()} is not an array or a known collection.`);
    for (const item of collection.items()) yield this.#load(item.value, instance.clr);
  }

  *entries(): Generator<[Value, Value]> {
    const { value } = this.#scope;
    const isDictionary = value.kind === 'object' && collectionClassOf(value.instance.type)?.hasKeys;
    const collection = isDictionary ? collectionOf(value.instance) : undefined;
    if (!collection) throw new CommandError(`${this.toString()} is not a known dictionary.`);
    for (const item of collection.items()) if (item.key) yield [this.#load(item.key), this.#load(item.value)];
  }

  toString(): string {
    return briefText(this.#scope.value);
  }

  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return this.toString();
  }

  #load(slot: Slot, reader?: ManagedProcess): Value {
    const { clr, thread } = this.#scope;
    return new DumpValue(clr, loadOrUnavailable(clr, slot, reader), thread);
  }
}
