import { queuedWork } from '../../bcl/thread-pool/work-items.js';
import { defineCommandWith } from '../framework/requiring.js';
import { flag } from '../framework/parameters.js';
import { heading, type Text } from '../framework/text.js';
import { capitalAddress, tally, type WorkRow, workRow } from './work-rows.js';

const LABELS = { task: 'Task', work: 'Work', other: 'Item' } as const;

export default defineCommandWith('fields', {
  summary: 'List the work that waits for the thread pool, with the method that each item will run',
  needs: 'runtime',
  parameters: { stat: flag('Only the totals', 'summary') },

  run({ stat }, { clr }) {
    const items = queuedWork(clr).map(workRow);
    const statistics = tally(items, ({ kind, method }) => kind + method).map(({ first: { kind, method }, count }) => ({
      kind,
      method,
      count,
    }));
    return { items: stat ? undefined : items, statistics, total: items.length };
  },

  *text({ items, statistics }): Text {
    if (items) {
      yield heading('global work item queue________________________________');
      yield* items.filter(({ queue }) => queue !== 'local').map(itemLine);
      yield* ['', heading('local per thread work items_____________________________________')];
      yield* items.filter(({ queue }) => queue === 'local').map(itemLine);
      yield '';
    }
    for (const [kind, label] of Object.entries(LABELS)) {
      const rows = statistics.filter((statistic) => statistic.kind === kind);
      if (rows.length === 0) continue;
      yield* rows.map(({ count, method }) => `${countCell(count)} ${label}  ${method}`);
      yield* [' ----', countCell(rows.reduce((sum, { count }) => sum + count, 0)), ''];
    }
  },

  rows: ({ items, statistics }) => items ?? statistics,
});

function itemLine({ address, kind, method }: WorkRow): string {
  return `0x${capitalAddress(address)} ${kind === 'other' ? '' : `${LABELS[kind]} | `}${method}`;
}

function countCell(count: number): string {
  return ` ${String(count).padStart(4)}`;
}
