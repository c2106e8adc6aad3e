import { hex } from '../../common/hex.js';
import { type EdgeName, edgeName } from '../../heap/graph/edge-names.js';
import { NO_CELL } from '../../heap/graph/heap-cells.js';
import { graphOf } from '../../heap/graph/object-graph.js';
import type { ManagedObject } from '../../heap/managed-object.js';
import { asHex, type Hex } from '../framework/result.js';
import { heading, row, shortAddress, type Text } from '../framework/text.js';

import { edgeText } from './paths.js';

const WIDTHS = [-24, 8, 16];

export interface Reference {
  readonly via: EdgeName;
  /** Null for an edge that no field holds. */
  readonly offset: number | null;
  readonly address: Hex;
  /** Null where the reference leads to no object. */
  readonly type: string | null;
}

/** An object's edges in the graph, as `dumpobj -refs` shows them. */
export function* referencesOf(object: ManagedObject): Generator<Reference> {
  const graph = graphOf(object.clr);
  for (const { target, slot } of graph.describedEdgesOf(graph.nodeOf(object.address))) {
    const isStray = target === NO_CELL;
    yield {
      via: edgeName(object, slot),
      offset: slot < 0 ? null : slot,
      address: asHex(isStray ? object.clr.memory.word(object.address + slot) : graph.cells.addressOf(target)),
      type: isStray ? null : (graph.typeOf(target)?.name ?? null),
    };
  }
}

export function* referencesText(references: Iterable<Reference>): Text {
  yield* [heading('GC Refs:'), row(WIDTHS, 'Field', 'Offset', 'Object', 'Type')];
  for (const { via, offset, address, type } of references) {
    yield row(
      WIDTHS,
      via.name || edgeText(via).trim(),
      offset === null ? '' : `0x${hex(offset)}`,
      shortAddress(address),
      type ?? '<no object>',
    );
  }
}
