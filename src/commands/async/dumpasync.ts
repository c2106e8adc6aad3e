import { UsageError } from '../../common/errors.js';
import { prefixedHex } from '../../common/hex.js';
import { notFound } from '../../common/reporter.js';
import type { AsyncFrame } from '../../bcl/async/async-frame.js';
import { asyncFramesOf } from '../../bcl/async/async-graph.js';
import { asyncStacks, leadingTo, topsOf } from '../../bcl/async/async-stacks.js';
import { defineCommandWith } from '../framework/requiring.js';
import { asAddress, asText, flag, option } from '../framework/parameters.js';
import { asHex, type Hex } from '../framework/result.js';
import { fullAddress, grouped, heading, row, type Text } from '../framework/text.js';
import { requireObject, requireType } from '../../session/locate.js';
import { type AsyncStack, asyncStackOf, asyncStackText, waitsForText } from './async-rows.js';

const STATISTIC_WIDTHS = [-16, -8];

interface AsyncStatistic {
  readonly methodTable: Hex;
  readonly count: number;
  readonly type: string;
}

export default defineCommandWith('fields', {
  summary: 'Show the chains of suspended async methods, with the line at which each waits',
  details: [
    'A stack starts at what is awaited, and each row below is resumed by the one above. The number in brackets is the',
    "await at which a method waits, from 0, or a task's flags. Equal stacks are shown once, with their count.",
  ],
  needs: 'runtime',
  parameters: {
    address: option('ADDRESS', asAddress, 'Only the stacks that hold this object', 'addr'),
    methodtable: option('ADDRESS', asAddress, 'Only the stacks that hold an object with this method table', 'mt'),
    type: option('TEXT', asText, 'Only the stacks that hold a type or method with this in its name'),
    tasks: flag('Also the stacks that hold no async method', 't'),
    completed: flag('Also the completed tasks', 'c'),
    fields: flag('Show the variables of each method, and merge nothing', 'f'),
    stats: flag('Only count the async methods', 'stat'),
    coalesce: flag('Also merge stacks that differ, for as long as they agree'),
    all: flag('Merge nothing'),
    jmc: flag('Only the stacks that hold your own code, with the other frames folded, as after "mode jmc 1"'),
  },

  run(input, { session, clr }): { statistics?: AsyncStatistic[]; stacks?: Iterable<AsyncStack> } {
    const justMyCode = input.jmc || session.justMyCode;
    const { address, methodtable, type, tasks, fields, coalesce, all } = input;
    if (coalesce && (all || fields))
      throw new UsageError('-coalesce merges stacks, so it cannot go with -all or -fields.');
    if (address !== undefined) requireObject(clr, address);
    if (methodtable !== undefined) requireType(clr, methodtable);
    const isAsked = ({ object, site }: AsyncFrame): boolean =>
      object.address === (address ?? object.address) &&
      object.type.methodTable === (methodtable ?? object.type.methodTable) &&
      (type === undefined || site.name.includes(type) || object.type.name.includes(type));
    const isWanted = (frame: AsyncFrame): boolean =>
      (frame.site.kind === 'task' && (tasks || address !== undefined)) ||
      (justMyCode && address === undefined ? frame.isUserCode : frame.isMethod);

    const frames = asyncFramesOf(clr, input.completed);
    if (input.stats) return { statistics: statisticsOf(frames.filter((frame) => isAsked(frame) && isWanted(frame))) };
    const isFiltered = (address ?? methodtable ?? type) !== undefined;
    const tops = leadingTo(frames, isFiltered ? leadingTo(frames, topsOf(frames), isAsked) : topsOf(frames), isWanted);
    if (address !== undefined && tops.length === 0) {
      throw notFound(
        clr.reporter,
        `${prefixedHex(address)} is in no stack. For a task that has completed, add -completed.`,
      );
    }
    const merging = coalesce ? 'common' : all || fields || address !== undefined ? 'none' : 'equal';
    function* stacks(): Generator<AsyncStack> {
      for (const rows of asyncStacks(frames, tops, merging))
        yield asyncStackOf(clr, rows, { hasFields: fields, justMyCode });
    }
    return { stacks: stacks() };
  },

  *text({ statistics, stacks = [] }, { coalesce }): Text {
    if (statistics) yield heading(row(STATISTIC_WIDTHS, 'MT', 'Count', 'Type'));
    for (const { methodTable, count, type } of statistics ?? []) {
      yield row(STATISTIC_WIDTHS, fullAddress(methodTable), grouped(count), type);
    }
    let number = 0;
    for (const stack of stacks) {
      const waitsFor = waitsForText(stack);
      yield heading(`${coalesce ? 'STACKS' : 'STACK'} ${++number}${waitsFor ? ` ${waitsFor}` : ''}`);
      yield* asyncStackText(stack, coalesce);
      yield '';
    }
  },

  rows: ({ statistics, stacks = [] }) => statistics ?? stacks,
  csvRows: ({ statistics, stacks = [] }) => statistics ?? frameRows(stacks),
});

function statisticsOf(frames: readonly AsyncFrame[]): AsyncStatistic[] {
  const byName = new Map<string, { methodTable: Hex; count: number; type: string }>();
  for (const {
    site: { name },
    object,
  } of frames) {
    const statistic = byName.get(name) ?? { methodTable: asHex(object.type.methodTable), count: 0, type: name };
    byName.set(name, statistic);
    statistic.count++;
  }
  return [...byName.values()].sort((a, b) => b.count - a.count);
}

function* frameRows(stacks: Iterable<AsyncStack>): Generator<object> {
  let stack = 0;
  for (const { frames } of stacks) {
    stack++;
    for (const { depth, count, address, type, method, state, status, file, line } of frames) {
      yield { stack, depth, count, address, type, method, state, status, file, line };
    }
  }
}
