import { type ExceptionPart, isExceptionType, ManagedException } from '../../bcl/exceptions/exceptions.js';
import { methodLabel } from '../../code/methods.js';
import { ManagedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { filteredObjects } from '../../heap/walk/heap-filter.js';
import type { ObjectBatch } from '../../heap/walk/object-batch.js';
import { defineCommand } from '../framework/command.js';
import { asText, option } from '../framework/parameters.js';
import { asHex, type Hex } from '../framework/result.js';
import { row, shortAddress } from '../framework/text.js';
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

export default defineCommand({
  summary: 'List the exceptions on the heap',
  details: ['The runtime makes an OutOfMemory, a StackOverflow and an ExecutionEngine exception when it starts.'],
  needs: 'runtime',
  parameters: {
    ...LIVENESS,
    gen: option('GEN', asGeneration, 'Only this generation: 0 to 4, gen0, gen1, gen2, loh, poh or foh'),
    type: option('TEXT', asText, 'Only types whose name contains this text, in any case'),
  },

  run({ gen, type: namePart = '', ...liveness }, { clr }) {
    // Fails before anything is printed, on a dump without a heap.
    clr.heap.layout();
    const batches = filteredObjects(clr, {
      generation: gen,
      within: livenessSet(clr, liveness),
      type: (type) => isExceptionType(type) && type.name.toLowerCase().includes(namePart.toLowerCase()),
    });
    return { exceptions: exceptionRows(clr, batches) };
  },

  *text({ exceptions }) {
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

  rows: ({ exceptions }) => exceptions,
});

function* exceptionRows(clr: ManagedProcess, batches: Iterable<ObjectBatch>): Generator<ExceptionRow> {
  for (const { count, addresses, types } of batches) {
    for (let index = 0; index < count; index++) {
      const type = clr.types.all[types[index]];
      const exception = new ManagedException(new ManagedObject(clr, type, addresses[index]));
      const thrower = exception.frames.at(0)?.methodDesc;
      yield {
        address: asHex(addresses[index]),
        methodTable: asHex(type.methodTable),
        type: type.name,
        message: exception.message ?? null,
        method: thrower === undefined ? null : methodLabel(clr, thrower),
        missing: exception.missingParts,
      };
    }
  }
}
