import type {
  ExceptionEvidence,
  FailFastFinding,
  NativeCrashFinding,
  OutOfMemoryFinding,
  StackOverflowFinding,
  UnhandledExceptionFinding,
} from '../../../analysis/crashes/crash-findings.js';
import { byteSize } from '../../../common/byte-size.js';
import { counted, grouped } from '../../framework/text.js';
import {
  clipped,
  codeFact,
  type Description,
  type Fact,
  fact,
  frameText,
  type Section,
  stackSection,
  tableSection,
  threadSections,
} from './parts.js';

const MOST_CAUSES = 4;

export function unhandledException({ exception, threads }: UnhandledExceptionFinding): Description {
  const thrown = exceptionSections(exception);
  return {
    meaning: 'Nothing caught this exception, so the runtime ended the process.',
    facts: [...fact('Message', exception.message && clipped(exception.message)), ...causeFacts(exception)],
    sections: exception.frames.length > 0 ? thrown : [...thrown, ...threadSections(threads)],
  };
}

export function failFast({ message, isAssertion, caller, exception, threads, location }: FailFastFinding): Description {
  return {
    meaning: isAssertion
      ? 'An assertion failed, which ends the process at once.'
      : 'Environment.FailFast was called, which ends the process at once: no catch or finally block runs.',
    facts: [
      ...fact('Message', message && clipped(message)),
      ...(exception ? [...fact('Exception', exceptionText(exception)), ...causeFacts(exception)] : []),
      ...codeFact('Called by', caller && caller.method !== location?.method ? frameText(caller) : null),
    ],
    sections: [...threadSections(threads), ...(exception ? exceptionSections(exception) : [])],
  };
}

export function stackOverflow({ cycle, repeats, depth, threads }: StackOverflowFinding): Description {
  const frames = threads.at(0)?.frames ?? [];
  const outermost = frames.findLastIndex(({ method }) => cycle.some((frame) => frame.method === method));
  return {
    meaning:
      cycle.length > 0
        ? 'A recursion went on until the stack was used up. Look for the condition that should end it.'
        : 'The stack was used up without a recursion. Look for a large stackalloc or struct, or a small thread stack.',
    facts: fact('Depth', counted(depth, 'frame')),
    sections: [
      ...stackSection(`The cycle, which repeats ${counted(repeats, 'time')}`, cycle),
      ...(cycle.length > 0 ? stackSection('What led to it', frames.slice(outermost + 1)) : threadSections(threads)),
    ],
  };
}

export function outOfMemory(finding: OutOfMemoryFinding): Description {
  const { exception, limitBytes, requestedBytes, heapBytes, types, threads } = finding;
  const sizeFact = (label: string, bytes: number | null): Fact[] =>
    fact(label, bytes === null ? null : byteSize(bytes));
  return {
    meaning: 'An allocation failed. Unless it was huge itself, the cause is whatever fills the heap.',
    facts: [
      ...fact('Message', exception.message && clipped(exception.message)),
      ...sizeFact('Requested', requestedBytes),
      ...sizeFact('Heap', heapBytes),
      ...sizeFact('Limit', limitBytes),
    ],
    sections: [
      ...tableSection(
        'What fills the heap',
        ['Size', 'Count', 'Type'],
        types.map(({ type, count, bytes }) => [byteSize(bytes), grouped(count), type]),
      ),
      ...(exception.frames.length > 0 ? exceptionSections(exception) : threadSections(threads)),
    ],
  };
}

export function nativeCrash(finding: NativeCrashFinding): Description {
  const { name, code, faultAddress, instructionAddress, module, nativeFrames, caller, threads, location } = finding;
  const isInManagedCode = caller !== null && instructionAddress !== null && nativeFrames.length === 0;
  const advice = caller
    ? 'Check what the managed caller passed: pointers, sizes, lifetimes.'
    : 'A native debugger with symbols for the module tells more.';
  return {
    meaning: isInManagedCode
      ? 'Managed code followed a bad pointer. Look for unsafe code, or native code that has damaged memory.'
      : `The process died outside managed code. ${advice}`,
    facts: [
      ...fact(
        'Fault',
        `${name}${name === code ? '' : ` (${code})`}${faultAddress ? ` on address ${faultAddress}` : ''}`,
      ),
      ...codeFact(
        isInManagedCode ? 'Instruction' : 'Native code',
        [module, instructionAddress].filter(Boolean).join(' at '),
      ),
      ...codeFact('Called by', caller && caller.method !== location?.method ? frameText(caller) : null),
    ],
    sections: [...stackSection('Native frames', nativeFrames), ...threadSections(threads)],
  };
}

function exceptionText({ type, message }: ExceptionEvidence): string {
  return message ? `${type}: ${clipped(message)}` : type;
}

function causesOf({ inner }: ExceptionEvidence): ExceptionEvidence[] {
  return inner.flatMap((cause) => [cause, ...causesOf(cause)]);
}

/** The outer ones, and always the last, which in a chain is the root cause. */
function shownCauses(exception: ExceptionEvidence): ExceptionEvidence[] {
  return causesOf(exception).filter((_, index, all) => index < MOST_CAUSES - 1 || index === all.length - 1);
}

function causeFacts(exception: ExceptionEvidence): Fact[] {
  const [all, shown] = [causesOf(exception), shownCauses(exception)];
  const omitted = [exception, ...all].reduce((sum, { innerOmitted }) => sum + innerOmitted, all.length - shown.length);
  return [
    ...shown.flatMap((cause) => fact('Caused by', exceptionText(cause))),
    ...fact('Not shown', omitted > 0 ? counted(omitted, 'more inner exception') : null),
  ];
}

function exceptionSections(exception: ExceptionEvidence): Section[] {
  return [exception, ...shownCauses(exception)].flatMap(({ type, frames }) =>
    stackSection(`Where ${type} was thrown`, frames),
  );
}
