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
import type { Type, Value } from './api/values.js';
import { check, TEXT } from './arguments.js';
import type { Context } from './context.js';

export function evaluated(context: Context, expression: string, scope: Scope): Value {
  check('an expression', expression, TEXT);
  return new DumpValue(context, valueOf(parseExpression(expression), scope), scope.thread);
}

export function byName(context: Context, all: readonly Named[], thread?: ManagedThread): Map<string, Value> {
  return new Map(all.map(({ name, datum }) => [name, new DumpValue(context, datum, thread)]));
}

/** Its private parts are hidden from console.log too, which would otherwise print the whole process. */
export class DumpValue implements Value {
  readonly type: string | undefined;
  readonly address: number | undefined;
  readonly isAvailable: boolean;
  readonly #context: Context;
  readonly #scope: ValueScope;

  constructor(context: Context, datum: Datum, thread: ManagedThread | undefined) {
    this.#context = context;
    this.#scope = new ValueScope(context.clr, datum, thread);
    this.type = typeNameOf(datum);
    this.address = addressOf(datum);
    this.isAvailable = datum.kind !== 'unavailable';
  }

  get value(): Value['value'] {
    return this.#use(scalarOf);
  }

  getType(): Type | undefined {
    return this.#use(({ type }) => (type && type.name === this.type ? this.#context.typeOf(type) : undefined));
  }

  evaluate(expression: string): Value {
    return this.#use(() => evaluated(this.#context, expression, this.#scope));
  }

  fields(): Map<string, Value> {
    return this.#use((datum) => {
      const instance = instanceIn(datum);
      return byName(this.#context, instance ? shownMembers(instance) : [], this.#scope.thread);
    });
  }

  items(): Iterable<Value> {
    return this.#use((datum) => {
      const instance = instanceIn(datum);
      const collection = instance && collectionOf(instance);
      if (!collection) throw new CommandError(`${briefText(datum)} is not an array or a known collection.`);
      const load = (slot: Slot): Value => this.#load(slot, instance.clr);
      return this.#context.gate.sequence(function* () {
        for (const { value } of collection.items()) yield load(value);
      });
    });
  }

  entries(): Iterable<[Value, Value]> {
    return this.#use((datum) => {
      const isDictionary = datum.kind === 'object' && collectionClassOf(datum.instance.type)?.hasKeys;
      const collection = isDictionary ? collectionOf(datum.instance) : undefined;
      if (!collection) throw new CommandError(`${briefText(datum)} is not a known dictionary.`);
      const load = (slot: Slot): Value => this.#load(slot);
      return this.#context.gate.sequence(function* (): Generator<[Value, Value]> {
        for (const { key, value } of collection.items()) if (key) yield [load(key), load(value)];
      });
    });
  }

  toString(): string {
    return this.#use((datum) => briefText(datum));
  }

  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return this.#context.gate.isClosed ? '<a value of a closed dump>' : this.toString();
  }

  #use<T>(read: (datum: Datum) => T): T {
    return this.#context.gate.call(() => read(this.#scope.value));
  }

  #load(slot: Slot, reader?: ManagedProcess): Value {
    const { clr, thread } = this.#scope;
    return new DumpValue(this.#context, loadOrUnavailable(clr, slot, reader), thread);
  }
}
