import { DataError } from '../../common/errors.js';
import { briefText, scalarOf } from '../../expressions/describe.js';
import { parseExpression, parseExpressions } from '../../expressions/parser.js';
import type { Outcome } from '../../expressions/problem.js';
import { HeapQuery } from '../../expressions/query.js';
import { textOf } from '../../expressions/syntax.js';
import { requireFeature } from '../../heap/features.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { HeapFilter } from '../../heap/walk/heap-filter.js';
import type { ObjectBatch } from '../../heap/walk/object-batch.js';
import type { Session } from '../../session/session.js';
import { asHex } from '../framework/result.js';
import { chosenThread } from '../values/current-scope.js';
import type { Cell, Selection } from './selection.js';
import { wordBits } from '../../heap/values/datum.js';

const TAKEN_KEYS = ['address', '__proto__'];

/** The objects that `where` lets through, or with `select` their table. */
export function runQuery(
  session: Session,
  clr: ManagedProcess,
  filter: HeapFilter,
  { where, select }: { readonly where?: string; readonly select?: string },
): { objects: Iterable<ObjectBatch> } | { selection: Selection } {
  requireFeature(clr, 'fields');
  const condition = where === undefined ? undefined : parseExpression(where);
  const selected = new Map(
    (select === undefined ? [] : parseExpressions(select)).map((node) => [textOf(node.span), node]),
  );
  const query = new HeapQuery(clr, filter, condition, [...selected.values()], chosenThread(session, clr));
  query.check();
  if (select === undefined) return { objects: query.objects() };

  const keys = Array.from(selected.keys(), (text) => (TAKEN_KEYS.includes(text) ? `this.${text}` : text));
  function* objects(): Selection['objects'] {
    for (const { count, addresses, types } of query.objects()) {
      for (let index = 0; index < count; index++) {
        const outcomes = query.row(clr.types.all[types[index]], addresses[index]);
        const object: Record<string, Cell> = { address: asHex(addresses[index]) };
        for (let column = 0; column < keys.length; column++) object[keys[column]] = cellOf(clr, outcomes[column]);
        yield object;
      }
    }
  }
  return { selection: { columns: ['address', ...keys], objects: objects() } };
}

function cellOf(clr: ManagedProcess, outcome: Outcome): Cell {
  if (outcome.kind === 'problem' || outcome.kind === 'unavailable') return undefined;
  if (outcome.kind === 'word') return asHex(wordBits(outcome));
  try {
    const scalar = scalarOf(outcome);
    if (scalar !== undefined) return scalar;
    return outcome.kind === 'object' ? asHex(outcome.instance.address) : briefText(outcome);
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    clr.reporter.partial('some values are not in the dump.');
    return undefined;
  }
}
