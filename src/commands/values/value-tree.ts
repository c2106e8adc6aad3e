import { DataError, UsageError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { mapped } from '../../common/iterables.js';
import { contentText, LONGEST_PREVIEW } from '../../bcl/value-preview.js';
import { unionCaseOf } from '../../bcl/fsharp/unions.js';
import { briefText, identityText } from '../../expressions/describe.js';
import { shownMembers } from '../../expressions/members.js';
import { elementNameOf, namesOfItems, withTupleNames } from '../../expressions/tuple-names.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { Collection, Item } from '../../bcl/collections/collection.js';
import { collectionOf, hasOnlyItems } from '../../bcl/collections/collections.js';
import {
  coreStructText,
  type Datum,
  instanceIn,
  loadOrUnavailable,
  type TupleNames,
  typeNameOf,
  unavailable,
  wordBits,
} from '../../heap/values/datum.js';
import { asCount, flag, type InputOf, option, taking } from '../framework/parameters.js';
import { asHex, type Hex } from '../framework/result.js';
import type { ValueData } from '../shared/values.js';

const DEFAULT_LENGTH = 20;
/** The tree is made and printed by recursion. */
const GREATEST_DEPTH = 200;

const asDepth = taking('count', (word) => {
  if (asCount(word) > GREATEST_DEPTH) throw new UsageError(`${word} is more than ${GREATEST_DEPTH}`);
  return asCount(word);
});

export const LIMITS = {
  depth: option('N', asDepth, 'Open this many levels of fields and items'),
  length: option(
    'N',
    asCount,
    `Show this many items of a collection (${DEFAULT_LENGTH}), and as many characters of a text if that is more than ${LONGEST_PREVIEW}`,
  ),
  raw: flag('Show the fields of strings, collections and tasks in place of their contents'),
};

/** A value with its parts. The lists are read as they are printed. */
export interface ValueNode {
  readonly name: string;
  /** What the source calls this element of a tuple, whose `name` is `Item1` or the like. */
  readonly elementName?: string;
  readonly type: string | null;
  /** `text` is a literal or a constant, which is no object. */
  readonly kind: ValueData['kind'] | 'text' | 'unavailable';
  readonly value: ValueData['value'] | string;
  /** One line for a person. */
  readonly display: string;
  /** Of an F# union. */
  readonly unionCase?: string;
  /** The object in which the value is boxed. */
  readonly box?: Hex;
  /** Of a string or a StringBuilder, up to the limit. */
  readonly text?: string;
  /** How many characters or items it has in all. */
  readonly count?: number;
  /** In a dictionary. */
  readonly key?: ValueNode;
  /** An object is opened only once: `cycle` is one that contains this value, and `above` one that came before. */
  readonly repeats?: 'cycle' | 'above';
  readonly fields?: Iterable<ValueNode>;
  readonly items?: Iterable<ValueNode>;
}

/** Turns values into nodes, within the limits. */
export class ValueTree {
  private readonly length: number;
  private readonly isRaw: boolean;
  /** How many levels of each object have been opened. */
  private readonly opened = new Map<Address, number>();

  constructor(
    private readonly clr: ManagedProcess,
    { length = DEFAULT_LENGTH, raw = false }: Partial<InputOf<typeof LIMITS>>,
  ) {
    this.length = length;
    this.isRaw = raw;
  }

  node(name: string, datum: Datum, depth: number, around: readonly Address[] = []): ValueNode {
    try {
      return this.readNode(name, datum, depth, around);
    } catch (error) {
      if (!(error instanceof DataError)) throw error;
      this.clr.reporter.partial(`${error.message}.`);
      if (datum.kind !== 'object') return this.readNode(name, unavailable(error.message, typeNameOf(datum)), 0, []);
      return {
        name,
        type: datum.instance.type.name,
        ...this.rawValue(datum),
        display: `${identityText(datum)} <unreadable>`,
      };
    }
  }

  /** Up to the limit. What cannot be read ends the list, and makes the result partial. */
  *itemsOf(collection: Collection): Generator<Item> {
    let position = 0;
    try {
      for (const item of collection.items()) {
        if (position++ >= this.length) return;
        yield item;
      }
    } catch (error) {
      if (!(error instanceof DataError)) throw error;
      this.clr.reporter.partial(`some items are missing: ${error.message}.`);
    }
  }

  private readNode(name: string, datum: Datum, depth: number, around: readonly Address[]): ValueNode {
    const characters = Math.max(this.length, LONGEST_PREVIEW);
    const content = this.isRaw ? undefined : contentText(datum, characters);
    const object = datum.kind === 'object' ? datum.instance : undefined;
    const instance = instanceIn(datum);
    const collection = instance && (!this.isRaw || hasOnlyItems(instance.type)) ? collectionOf(instance) : undefined;
    const node: ValueNode = {
      name,
      type: typeNameOf(datum) ?? null,
      ...this.rawValue(datum),
      display:
        this.isRaw && datum.kind === 'object' && !object?.type.isString
          ? identityText(datum)
          : briefText(datum, characters),
      unionCase: instance && unionCaseOf(instance)?.name,
      box: datum.box === undefined ? undefined : asHex(datum.box),
      text: content?.text,
      count: content?.length ?? collection?.count,
    };
    if (!instance || content || (!this.isRaw && coreStructText(datum) !== undefined)) return node;
    if (object && around.includes(object.address)) return { ...node, repeats: 'cycle' };
    if (depth === 0) return node;
    if (object && (this.opened.get(object.address) ?? 0) >= depth) return { ...node, repeats: 'above' };
    if (object) this.opened.set(object.address, depth);

    const path = object ? [...around, object.address] : around;
    const members = shownMembers(instance, this.isRaw, datum.tupleNames);
    return {
      ...node,
      fields:
        members.length === 0
          ? undefined
          : mapped(members, (member) => ({
              ...this.node(member.name, member.datum, depth - 1, path),
              elementName: elementNameOf(datum, member.name),
            })),
      items:
        collection &&
        mapped(this.itemsOf(collection), (item, position) =>
          this.itemNode(item, position, depth - 1, path, instance.clr, namesOfItems(datum, item.key !== undefined)),
        ),
    };
  }

  /** `reader` is as for `loadSlot`. */
  itemNode(
    { key, indexes, value }: Item,
    position: number,
    depth: number,
    around: readonly Address[] = [],
    reader = this.clr,
    names?: TupleNames,
  ): ValueNode {
    const keyNode = key && this.node('key', loadOrUnavailable(this.clr, key), 0);
    const name = `[${keyNode?.display ?? indexes?.join(',') ?? position}]`;
    return {
      ...this.node(name, withTupleNames(loadOrUnavailable(this.clr, value, reader), names), depth, around),
      key: keyNode,
    };
  }

  private rawValue(datum: Datum): Pick<ValueNode, 'kind' | 'value'> {
    switch (datum.kind) {
      case 'null':
        return { kind: 'reference', value: null };
      case 'object':
        return { kind: 'reference', value: asHex(datum.instance.address) };
      case 'struct':
        // One in a register has no address.
        return { kind: 'struct', value: datum.instance.clr === this.clr ? asHex(datum.instance.data) : null };
      case 'word':
        return { kind: 'word', value: asHex(wordBits(datum)) };
      case 'enum':
        return { kind: 'integer', value: datum.value };
      case 'exact':
        return datum.scale === 0
          ? { kind: 'integer', value: datum.units }
          : { kind: 'float', value: Number(briefText(datum)) };
      case 'unavailable':
        return { kind: 'unavailable', value: null };
      default:
        return { kind: datum.kind, value: datum.value };
    }
  }
}
