import { ifReadable } from '../../common/errors.js';
import type { FrameRecord } from '../../dac/access/stacks.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { Instruction } from '../../images/il/instructions.js';
import type { Metadata } from '../../images/metadata/metadata.js';
import { Table, tableOf } from '../../images/metadata/tokens.js';
import { stackOf } from '../../threads/stacks/frames.js';
import { constantOf, instructionsOf } from '../../code/il/instructions.js';
import { pdbOf } from '../../code/sources/source-lines.js';
import type { ManagedThread } from '../../threads/managed-thread.js';
import { variablesOf } from '../../threads/variables/variables.js';
import { sleepsWithDeadline } from './futex.js';

/** The assumed length of a statement when there is no PDB, in bytes of IL. */
const LONGEST_STATEMENT = 64;
/** The position of the count in a method's signature, after the calling convention. */
const PARAMETER_COUNT = 1;

export interface TimeLimit {
  readonly hasTimeout: boolean;
  /** The time-out that the thread asked for, if the dump tells. */
  readonly timeoutMs?: number;
  /** The dump does not tell whether the wait has a time-out. */
  readonly hasUnknownLimit?: boolean;
}

export const NO_LIMIT: TimeLimit = { hasTimeout: false };
const UNKNOWN_LIMIT: TimeLimit = { hasTimeout: false, hasUnknownLimit: true };

export function limitOf(timeoutMs: number | undefined): TimeLimit {
  return timeoutMs === undefined || timeoutMs < 0 ? NO_LIMIT : { hasTimeout: true, timeoutMs };
}

/** Reads the time-out from a parameter of a frame. Undefined if the parameter's value is lost. */
export function limitInFrame(
  { clr, record }: ManagedThread,
  frame: FrameRecord,
  parameter: string,
): TimeLimit | undefined {
  const { variables } = variablesOf(clr, record.osId, stackOf(clr, record.osId).frames.indexOf(frame));
  const value = variables.find(({ name }) => name === parameter)?.value;
  return value && limitOf(value.clr.memory.i32(value.slot.address));
}

/**
 * Thread.Join and ReaderWriterLockSlim keep no record of their time-out, and their frames have lost it. On Linux the
 * thread's registers tell whether there is a time-out. Its length, and everything on other systems, is read from the
 * caller's IL.
 */
export function limitOfCall(thread: ManagedThread, caller: FrameRecord | undefined, callee: RegExp): TimeLimit {
  const hasTimeout = sleepsWithDeadline(thread);
  if (hasTimeout === false) return NO_LIMIT;
  const stated = limitInStatement(thread.clr, caller, callee);
  return hasTimeout ? { hasTimeout, timeoutMs: stated?.timeoutMs } : (stated ?? UNKNOWN_LIMIT);
}

/** Tells the time-out from the overload that the statement calls. */
function limitInStatement(clr: ManagedProcess, caller: FrameRecord | undefined, callee: RegExp): TimeLimit | undefined {
  const read = (): TimeLimit | undefined => {
    const method = caller && clr.access.code.method(caller.methodDesc);
    const module = method && clr.types.module(method.module);
    const metadata = module && clr.images.metadata(module);
    const start = caller && clr.access.code.ilOffset(caller.ip - 1);
    if (!metadata || start === undefined) return undefined;
    const version = clr.access.code.ilVersionAt(caller.ip - 1);
    // The PDB does not tell where a statement ends in IL that has been replaced.
    if (version.kind !== 'original') return undefined;
    const points = pdbOf(clr, method.module)?.sequencePoints(method.token);
    const end = points?.find(({ ilOffset }) => ilOffset > start)?.ilOffset ?? start + LONGEST_STATEMENT;
    let previous: Instruction | undefined;
    for (const instruction of instructionsOf(clr, module, method.token, version)) {
      const { offset, operand } = instruction;
      if (offset >= start && offset < end && operand?.kind === 'token' && tableOf(operand.token) === Table.MemberRef) {
        const { name, signature } = metadata.memberRef(operand.token);
        if (callee.test(name)) return signature[PARAMETER_COUNT] === 0 ? NO_LIMIT : limitFrom(previous, metadata);
      }
      previous = instruction;
    }
    return undefined;
  };
  return ifReadable(read);
}

function limitFrom(argument: Instruction | undefined, metadata: Metadata): TimeLimit {
  const token = argument?.operand?.kind === 'token' ? argument.operand.token : 0;
  if (tableOf(token) === Table.MemberRef && metadata.memberRef(token).name === 'InfiniteTimeSpan') return NO_LIMIT;
  const constant = argument && constantOf(argument);
  return constant === undefined ? { hasTimeout: true } : limitOf(constant);
}
