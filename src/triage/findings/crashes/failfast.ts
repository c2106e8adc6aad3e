import type { FailFast } from '../../../bcl/exceptions/fail-fast.js';
import type { ManagedThread } from '../../../threads/managed-thread.js';
import type { FrameEvidence } from '../../evidence/evidence-types.js';
import { clippedMessage, type ExceptionEvidence, exceptionEvidence } from '../../evidence/exceptions.js';
import { plainTypeName } from '../../evidence/plain-names.js';
import { firstUserFrame, threadEvidence } from '../../evidence/stacks.js';
import { clipped, codeFact, type Description, fact, frameText, threadSections } from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';
import { atCallers, topFrames } from '../../framework/signature-parts.js';
import { causeFacts, exceptionSections, exceptionText, inMethod, onThread } from './crash-wording.js';
import { endingOf } from './ending.js';

const FAIL_FAST = /^System\.(Environment|RuntimeExceptionHelpers)\.FailFast\(/;
const ASSERTION = /^System\.Diagnostics\.(Debug|Trace|DefaultTraceListener)\w*\./;
const APPENDED_TRACE = /\s*\n {3}at /;

export interface FailFastFinding extends FindingOf<'failfast'> {
  /** Null if there is none, or with --redact. */
  readonly message: string | null;
  /** Debug.Assert, Debug.Fail or their like in Trace called it. */
  readonly isAssertion: boolean;
  /** The frame that called Environment.FailFast, or made the assertion. */
  readonly caller: FrameEvidence | null;
  /** The one that was passed along. */
  readonly exception: ExceptionEvidence | null;
}

export default defineFinding<FailFastFinding>({
  kind: 'failfast',
  severity: 'error',
  subject: 'crashes',
  needs: 'runtime',
  find(clr) {
    const ending = endingOf(clr);
    return ending?.kind === 'failfast' ? [failFast(ending.thread, ending.call)] : [];
  },
  signature: ({ exception, threads }) => [
    exception ? plainTypeName(exception.type) : '',
    atCallers(topFrames(threads[0].frames)),
  ],
  describe,
});

function failFast(thread: ManagedThread, { message, exception }: FailFast): Found<FailFastFinding> {
  const evidence = threadEvidence(thread);
  const { frames } = evidence;
  const callers = frames
    .slice(
      Math.max(
        0,
        frames.findIndex(({ method }) => FAIL_FAST.test(method)),
      ),
    )
    .filter(({ method }) => !FAIL_FAST.test(method));
  const isAssertion = ASSERTION.test(callers.at(0)?.method ?? '');
  // An assertion passes an exception of its own making, which only repeats the message.
  const passed = isAssertion ? undefined : exception;
  const caller = callers.find(({ method }) => !ASSERTION.test(method)) ?? null;
  const location = firstUserFrame(callers);
  return {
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

function describe({ message, isAssertion, caller, exception, threads, location }: FailFastFinding): Description {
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
