import { grouped } from '../framework/text.js';
import type { ValueNode } from './value-tree.js';

const REPEATS = { cycle: ' (cycle)', above: ' (shown above)' };

/** What a call of a method without a result gives. */
export interface Nothing {
  readonly name: string;
  readonly returnsNothing: true;
}

export const NOTHING_TEXT = 'The call has returned, and gives no value.';

/** `name = value`, with its parts indented below. */
export function* nodeText(node: ValueNode, indent = '', label = node.elementName ?? node.name): Generator<string> {
  const { kind, type, display, repeats, fields, items, count = 0 } = node;
  // An open struct would say all twice.
  const title = type === null || node.unionCase === undefined ? type : `${type} ${node.unionCase}`;
  const summary = kind === 'struct' && (fields || (items && count > 0)) ? (title ?? display) : display;
  yield `${indent}${label} = ${summary}${repeats ? REPEATS[repeats] : ''}`;
  const inner = `${indent}  `;
  for (const field of fields ?? []) yield* nodeText(field, inner);
  let shown = 0;
  for (const item of items ?? []) {
    shown++;
    yield* nodeText(item, inner);
  }
  if (items && shown < count) yield `${inner}... ${grouped(count - shown)} more; -length raises the limit`;
}

/** The tree as a table: a row for each value, named by its path. */
export function* nodeRows(nodes: Iterable<ValueNode>, parent = ''): Generator<object> {
  for (const { name, type, kind, value, display, fields, items } of nodes) {
    const path = parent === '' || name.startsWith('[') ? parent + name : `${parent}.${name}`;
    yield { name: path, type, kind, value, display };
    yield* nodeRows(fields ?? [], path);
    yield* nodeRows(items ?? [], path);
  }
}
