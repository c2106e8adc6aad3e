// Which frames of a stack still own their references while exceptions are being handled.
import { DataError, ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import type { CodeMap } from '../code/code-map.js';
import type { ManagedFrame, WalkedFrame } from '../stacks/stack-walker.js';
import type { Structs } from '../../layout/structs.js';
import { exceptionsOf } from '../exception-records.js';
import { hasFunclets } from '../code/unwind-formats.js';
import { clausesOf } from '../code/clauses.js';

const UNWIND_HAS_STARTED = 4;

/** An exception in flight. It names a frame by its caller's SP. */
interface Dispatch {
  readonly isSearching: boolean;
  /** The frames above `low` and up to `high` are over, though their memory stays until a handler returns. */
  readonly unwound: { readonly low: Address; readonly high: Address };
  /** The handler or filter that runs now, and the frame that it belongs to. */
  readonly funclet: Address;
  readonly parent: Address;
  readonly catcher: Address;
  readonly catchOffset: number;
}

type Search = Pick<Dispatch, 'isSearching' | 'unwound'>;

/** How a frame reports. */
export type Duty =
  | { readonly kind: 'none' | 'all' }
  /** The filter's parent frame comes later in the walk, and reports the untracked slots that the two share. */
  | { readonly kind: 'filter' }
  /** The frame will continue at its handler, and not where it was left. */
  | { readonly kind: 'resumes'; readonly offset: number };

/** Gives the duty of each frame of one thread. It must be asked for every frame, innermost first. */
export function dutiesOn(structs: Structs, code: CodeMap, thread: Address): (frame: WalkedFrame) => Duty {
  if (structs.layout.architecture === 'x86')
    return hasFunclets(structs) ? dutiesOnX86(structs, thread) : () => ({ kind: 'all' });
  const dispatches = readDispatches(structs, thread);
  const isUnwound = (at: Address): boolean => isUnwoundBy(dispatches, at);
  /** A funclet works on its parent's stack frame, and reports for both. */
  const parents = new Map<Address, Duty>();
  let isCallerAParent = false;

  function managedDuty({ block, caller, registers }: ManagedFrame): Duty {
    const key = caller?.sp ?? registers.sp;
    const inherited: Duty | undefined = isCallerAParent ? { kind: 'none' } : parents.get(key);
    const duty: Duty = isUnwound(key) ? { kind: 'none' } : (inherited ?? { kind: 'all' });
    isCallerAParent = false;
    if (block.funcletStart === block.start) return duty;

    const dispatch = dispatches.find(({ funclet }) => funclet === key);
    if (!dispatch) {
      // A finally block that is reached without an exception is called by its parent.
      isCallerAParent = caller !== undefined && code.blockAt(caller.ip)?.start === block.start;
    } else if (dispatch.isSearching) {
      return duty.kind === 'all' ? { kind: 'filter' } : duty;
    } else if (!parents.has(dispatch.parent)) {
      const [{ catcher, catchOffset }] = dispatches;
      const resumes = isUnwound(key) && catcher === dispatch.parent;
      parents.set(dispatch.parent, resumes ? { kind: 'resumes', offset: catchOffset } : { kind: 'none' });
    }
    return duty;
  }

  return (frame) =>
    frame.kind === 'managed' ? managedDuty(frame) : { kind: isUnwound(frame.frame.address) ? 'none' : 'all' };
}

/** On x86 a funclet has the frame pointer of its parent, which shows the two to belong together. */
function dutiesOnX86(structs: Structs, thread: Address): (frame: WalkedFrame) => Duty {
  const searches = Array.from(exceptionsOf(structs, thread), (info) => readSearch(structs, info));
  const reportedFrames = new Set<Address>();
  return (frame) => {
    if (frame.kind === 'runtime') return { kind: isUnwoundBy(searches, frame.frame.address) ? 'none' : 'all' };
    const { block, registers, caller } = frame;
    if (isUnwoundBy(searches, caller?.sp ?? registers.sp)) return { kind: 'none' };
    const clauses = ifReadable(() => clausesOf(structs, block)) ?? [];
    if (clauses.length === 0) return { kind: 'all' };
    const framePointer = registers.pointer(registers.machine.processor.framePointer);
    if (reportedFrames.has(framePointer)) return { kind: 'none' };
    const start = block.funcletStart - block.start;
    if (clauses.some(({ kind, filterStart }) => kind === 'filter' && filterStart === start)) return { kind: 'filter' };
    if (start !== 0) reportedFrames.add(framePointer);
    return { kind: 'all' };
  };
}

function isUnwoundBy(searches: readonly Search[], at: Address): boolean {
  return searches.some(({ isSearching, unwound }) => !isSearching && unwound.low < at && at <= unwound.high);
}

function readSearch(structs: Structs, info: Address): Search {
  return {
    isSearching: !(structs.u32(info, 'ExceptionInfo.ExceptionFlags') & UNWIND_HAS_STARTED),
    unwound: {
      low: structs.pointer(info, 'ExceptionInfo.StackLowBound'),
      high: structs.pointer(info, 'ExceptionInfo.StackHighBound'),
    },
  };
}

function readDispatches(structs: Structs, thread: Address): Dispatch[] {
  const infos = [...exceptionsOf(structs, thread)];
  if (structs.hasConstant('HasLegacyExceptionHandling')) {
    // The old scheme has other records, which lie outside the stack.
    const [low, high] = [
      structs.pointer(thread, 'Thread.CachedStackLimit'),
      structs.pointer(thread, 'Thread.CachedStackBase'),
    ];
    if (infos.some((info) => info < low || info >= high))
      throw new DataError('it handles an exception by the legacy scheme, whose records are not read');
  }
  return infos.map((info) => ({
    ...readSearch(structs, info),
    funclet: structs.pointer(info, 'ExceptionInfo.CSFEHClause'),
    parent: structs.pointer(info, 'ExceptionInfo.CSFEnclosingClause'),
    catcher: structs.pointer(info, 'ExceptionInfo.CallerOfActualHandlerFrame'),
    catchOffset: structs.u32(info, 'ExceptionInfo.ClauseForCatchHandlerStartPC'),
  }));
}
