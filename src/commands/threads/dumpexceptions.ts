import { type ExceptionPart, isExceptionType, ManagedException } from '../../bcl/exceptions/exceptions.js';
import { groupExceptions } from '../../bcl/exceptions/exception-groups.js';
import { methodLabel } from '../../code/methods.js';
import { type SourceLine, sourceLineOf } from '../../code/sources/source-lines.js';
import { isUserMethod } from '../../code/user-code.js';
import { ManagedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { filteredObjects } from '../../heap/walk/heap-filter.js';
import type { ObjectBatch } from '../../heap/walk/object-batch.js';
import { defineCommand } from '../framework/command.js';
import { asText, flag, option } from '../framework/parameters.js';
import { asHex, type Hex } from '../framework/result.js';
import { grouped, measuredTable, row, shortAddress, type Text } from '../framework/text.js';
import { asGeneration } from '../shared/heap-part.js';
import { LIVENESS, livenessSet } from '../shared/liveness.js';

const WIDTHS = [16, 16];

interface ExceptionRow {
  readonly address: Hex;
  readonly methodTable: Hex;
  readonly type: string;
  readonly message: string | null;
  /** Where it was thrown; null if it never was. */
  readonly method: string | null;
  /** The parts that the dump lacks. */
  readonly missing: readonly ExceptionPart[];
}

/** Exceptions of one type from one place. */
interface StatisticRow {
  readonly count: number;
  readonly example: Hex;
  readonly type: string;
  /** The innermost method of the user's that they passed, or else the one that threw; null if they were never thrown. */
  readonly method: string | null;
  readonly source: SourceLine | null;
}

export default defineCommand({
  summary: 'List the exceptions on the heap',
  details: ['The runtime makes an OutOfMemory, a StackOverflow and an ExecutionEngine exception when it starts.'],
  needs: 'runtime',
  parameters: {
    stat: flag('Only the totals by type and by the line that threw, largest last'),
    ...LIVENESS,
    gen: option('GEN', asGeneration, 'Only this generation: 0 to 4, gen0, gen1, gen2, loh, poh or foh'),
    type: option('TEXT', asText, 'Only types whose name contains this text, in any case'),
  },

  run(
    { stat, gen, type: namePart = '', ...liveness },
    { clr },
  ): { exceptions?: Iterable<ExceptionRow>; statistics?: StatisticRow[] } {
    // Fails before anything is printed, on a dump without a heap.
    clr.heap.layout();
    const batches = filteredObjects(clr, {
      generation: gen,
      within: livenessSet(clr, liveness),
      type: (type) => isExceptionType(type) && type.name.toLowerCase().includes(namePart.toLowerCase()),
    });
    const objects = objectsOf(clr, batches);
    return stat ? { statistics: statisticRows(objects) } : { exceptions: exceptionRows(objects) };
  },

  *text({ exceptions, statistics = [] }) {
    if (!exceptions) return void (yield* statisticsText(statistics));
    let total = 0;
    yield row(WIDTHS, 'Address', 'MethodTable', 'Message Name');
    for (const { address, methodTable, type, message, method, missing } of exceptions) {
      total++;
      yield row(WIDTHS, shortAddress(address), shortAddress(methodTable), type);
      yield `        Message: ${message ?? (missing.includes('message') ? '<unknown>' : '<null>')}`;
      if (method !== null) yield `        StackFrame: ${method}`;
    }
    yield* ['', `    Total: ${total} objects`];
  },

  rows: ({ exceptions, statistics = [] }) => exceptions ?? statistics,
});

function* objectsOf(clr: ManagedProcess, batches: Iterable<ObjectBatch>): Generator<ManagedObject> {
  for (const { count, addresses, types } of batches)
    for (let index = 0; index < count; index++)
      yield new ManagedObject(clr, clr.types.all[types[index]], addresses[index]);
}

function* exceptionRows(objects: Iterable<ManagedObject>): Generator<ExceptionRow> {
  for (const object of objects) {
    const { clr, type, address } = object;
    const exception = new ManagedException(object);
    const thrower = exception.frames.at(0)?.methodDesc;
    yield {
      address: asHex(address),
      methodTable: asHex(type.methodTable),
      type: type.name,
      message: exception.message ?? null,
      method: thrower === undefined ? null : methodLabel(clr, thrower),
      missing: exception.missingParts,
    };
  }
}

function statisticRows(objects: Iterable<ManagedObject>): StatisticRow[] {
  return groupExceptions(objects, (exception) => JSON.stringify(placeOf(exception)))
    .map(({ example, count }) => {
      const { address, type } = example.object;
      return { count, example: asHex(address), type: type.name, ...placeOf(example) };
    })
    .reverse();
}

function placeOf({ frames, object: { clr } }: ManagedException): Pick<StatisticRow, 'method' | 'source'> {
  const frame = frames.find(({ methodDesc }) => isUserMethod(clr, methodDesc)) ?? frames.at(0);
  if (!frame) return { method: null, source: null };
  return { method: methodLabel(clr, frame.methodDesc), source: sourceLineOf(clr, frame.ip, true) ?? null };
}

function* statisticsText(statistics: readonly StatisticRow[]): Text {
  yield* measuredTable(
    ['Count', 'Example', 'Type and place'],
    statistics.map(({ count, example, type, method, source }) => {
      const place =
        method === null ? '(never thrown)' : `in ${method}${source ? ` [${source.file} @ ${source.line}]` : ''}`;
      return [grouped(count), shortAddress(example), `${type} ${place}`];
    }),
  );
  yield `Total ${grouped(statistics.reduce((sum, { count }) => sum + count, 0))} exceptions`;
}
