// Unhandled exceptions and FailFast.
import type { ManagedException } from '../../execution/exceptions.js';
import { thrownOn } from '../../execution/exceptions.js';
import type { FailFast } from '../../execution/exceptions/fail-fast.js';
import type { ManagedThread } from '../../execution/threads.js';
import { firstUserFrame, threadEvidence } from '../evidence.js';
import type { FailFastFinding, UnhandledExceptionFinding } from './crash-findings.js';
import { clippedMessage, exceptionEvidence, locationOf, unwrapped } from './exception-evidence.js';
import { inMethod, onThread } from './wording.js';

const FAIL_FAST = 'System.Environment.FailFast(';
const ASSERTION = /^System\.Diagnostics\.(Debug|Trace|DefaultTraceListener)\w*\./;
const APPENDED_TRACE = /\s*\n {3}at /;

export function unhandledException(thread: ManagedThread, thrown: ManagedException): UnhandledExceptionFinding {
  const exception = exceptionEvidence(thrown);
  const evidence = threadEvidence(thread);
  const location = locationOf(exception) ?? firstUserFrame(evidence.frames);
  const [cause, ...others] = unwrapped(exception);
  const more = others.length > 0 ? ' and others' : '';
  const types = cause === exception ? cause.type : `${exception.type} (${cause.type}${more})`;
  return {
    kind: 'unhandled-exception',
    severity: 'error',
    title: `Unhandled ${types}${inMethod(location)}`,
    threads: [evidence],
    location,
    next: onThread(thread, 'pe -lines', 'clrstack -a'),
    exception,
  };
}

export function failFast(thread: ManagedThread, { message }: FailFast): FailFastFinding {
  const evidence = threadEvidence(thread);
  const { frames } = evidence;
  const callers = frames
    .slice(frames.findIndex(({ method }) => method.startsWith(FAIL_FAST)))
    .filter(({ method }) => !method.startsWith(FAIL_FAST));
  const isAssertion = ASSERTION.test(callers.at(0)?.method ?? '');
  // An assertion passes an exception of its own making, which only repeats the message.
  const passed = isAssertion ? undefined : thrownOn(thread).lastThrown?.inner.at(0);
  const caller = callers.find(({ method }) => !ASSERTION.test(method)) ?? null;
  const location = firstUserFrame(callers);
  return {
    kind: 'failfast',
    severity: 'error',
    title: `${isAssertion ? 'Failed assertion' : 'Environment.FailFast'}${inMethod(location ?? caller)}`,
    threads: [evidence],
    location,
    next: onThread(thread, 'clrstack -a', 'pe -lines'),
    message: clippedMessage(isAssertion ? message?.split(APPENDED_TRACE)[0] : message),
    isAssertion,
    caller,
    exception: passed ? exceptionEvidence(passed) : null,
  };
}
