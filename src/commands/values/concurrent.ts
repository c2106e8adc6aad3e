import { CommandError } from '../../common/errors.js';
import { type Address, hex, prefixedHex } from '../../common/hex.js';
import { mapped } from '../../common/iterables.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { collectionOf } from '../../bcl/collections/collections.js';
import { ConcurrentDictionary, ConcurrentQueue } from '../../bcl/collections/concurrent.js';
import { asHex, Hex } from '../framework/result.js';
import { fullAddress, pointerDigits } from '../framework/text.js';
import { requireObject } from '../../session/locate.js';
import { type ValueNode, ValueTree } from './value-tree.js';

export const RULE = '-'.repeat(45);

type ItemNode = ValueNode & { readonly methodTable?: Hex };

export interface ConcurrentContents {
  readonly address: Hex;
  readonly type: string;
  readonly count: number;
  readonly items: Iterable<ItemNode & { readonly key?: ItemNode }>;
}

const SHAPES = { ConcurrentDictionary, ConcurrentQueue };

/** All the items of a collection of that class. */
export function concurrentContents(
  clr: ManagedProcess,
  address: Address,
  className: keyof typeof SHAPES,
): ConcurrentContents {
  const object = requireObject(clr, address);
  const { type } = object;
  const collection = SHAPES[className].describes(type) ? collectionOf(object) : undefined;
  if (!collection) {
    throw new CommandError(`${prefixedHex(address)} is not a ${className}: it is a ${type.name} (try print).`);
  }
  const tree = new ValueTree(clr, { length: Infinity });
  const items = mapped(tree.itemsOf(collection), (item, position) => {
    const node = tree.itemNode(item, position, 0);
    const tableOf = (shown: ValueNode, slot = item.value): Hex | undefined =>
      shown.kind === 'struct' && slot.type && !shown.box ? asHex(slot.type.methodTable) : undefined;
    return {
      ...node,
      methodTable: tableOf(node),
      key: node.key && { ...node.key, methodTable: tableOf(node.key, item.key) },
    };
  });
  return { address: asHex(address), type: type.name, count: collection.count, items };
}

/** As dotnet-dump, the command that shows an object or a struct; and then what it is. */
export function itemText({ kind, type, value, display, methodTable, box }: ItemNode): string {
  if (box) return `dumpobj ${fullAddress(box)} ${display}`;
  if (!(value instanceof Hex) || kind === 'word' || type === 'System.String') return display;
  if (methodTable) return `dumpvc ${fullAddress(methodTable)} ${fullAddress(value)} ${display}`;
  return `${type?.endsWith(']') ? 'dumparray' : 'dumpobj'} ${hex(value.value, pointerDigits())} ${type}`;
}

export function* itemRows({ items }: ConcurrentContents): Generator<object> {
  for (const { key, type, kind, value, display, text } of items)
    yield { ...(key && { key: key.text ?? key.display }), type, kind, value, display, text };
}
