import { type HillClimbingEntry, hillClimbingLog, poolStateOf } from '../../bcl/thread-pool/pool-state.js';
import { queuedWork } from '../../bcl/thread-pool/work-items.js';
import { defineCommandWith } from '../framework/requiring.js';
import { flag } from '../framework/parameters.js';
import { grouped, heading, labelled, row, shortAddress, type Text } from '../framework/text.js';
import { batchesOf } from '../shared/object-batches.js';
import { listingText, listObjects } from '../shared/object-listing.js';
import { type WorkRow, workRow } from './work-rows.js';

const LABEL_WIDTH = 18;
const LOG_WIDTHS = [10, -19, 14, 14];
const ITEM_WIDTHS = [-17, -16];
const QUEUE_LABELS = {
  'high-priority': '[Global high-pri]',
  global: '[Global]',
  'low-priority': '[Global low-pri]',
  local: '[Local]',
} as const;

export default defineCommandWith('fields', {
  summary: "Show the thread pool's workers and limits, and how much work waits",
  needs: 'runtime',
  parameters: {
    ti: flag('Also the log of its decisions on the number of workers', 'hc'),
    wi: flag('Also list the queued work items'),
    stat: flag('Also total the queued work items by type', 'summary'),
  },

  run({ ti, wi, stat }, { clr }) {
    const state = poolStateOf(clr);
    const work = queuedWork(clr);
    const addresses = work.map(({ item }) => item.address);
    return {
      ...state,
      queuedCount: work.length,
      hillClimbing: ti ? hillClimbingLog(clr) : undefined,
      items: wi ? work.map(workRow) : undefined,
      queued: stat ? listObjects(clr, batchesOf(clr, addresses), { stat }) : undefined,
    };
  },

  *text(result): Text {
    const line = (label: string, value: string | number): string => labelled(label, value, LABEL_WIDTH);
    if (result.kind === 'unused') yield* ['The process has not used the thread pool.', ''];
    if (result.kind === 'windows') {
      yield* ['Using the Windows thread pool.', '', line('Thread count', result.workerCount)];
      yield* [line('Workers Running', result.runningCount), line('Workers Idle', result.idleCount)];
    }
    if (result.kind === 'portable') {
      yield* ['Using the Portable thread pool.', ''];
      yield line('CPU utilization', `${result.cpuUtilization}%`);
      yield line('Workers Total', result.workerCount);
      yield line('Workers Running', result.runningCount);
      yield line('Workers Idle', result.idleCount);
      yield line('Worker Min Limit', result.minWorkers);
      yield line('Worker Max Limit', result.maxWorkers);
      yield line('Worker Goal', result.workerGoal);
    }
    yield* [line('Queued Items', grouped(result.queuedCount)), ''];
    yield* logText(result.hillClimbing ?? []);
    yield* itemsText(result.items ?? []);
    if (result.queued) yield* result.queuedCount > 0 ? listingText(result.queued) : ['No queued work items.'];
  },
});

function* logText(entries: readonly HillClimbingEntry[]): Text {
  const last = entries.at(-1);
  if (!last) return;
  yield* [
    heading('Hill Climbing Log:'),
    row(LOG_WIDTHS, 'Time', 'Transition', '#New Threads', '#Samples', 'Throughput'),
  ];
  for (const { tickCount, transition, workerGoal, sampleCount, throughput } of entries) {
    const seconds = ((tickCount - last.tickCount) | 0) / 1000;
    yield row(LOG_WIDTHS, seconds.toFixed(2), transition, workerGoal, sampleCount, throughput.toFixed(2));
  }
  yield '';
}

function* itemsText(items: readonly WorkRow[]): Text {
  if (items.length > 0) yield row(ITEM_WIDTHS, 'Queue', 'Object', 'Type');
  for (const { queue, address, type, method } of items) {
    yield row(ITEM_WIDTHS, QUEUE_LABELS[queue], shortAddress(address), method === type ? type : `${type} -> ${method}`);
  }
}
