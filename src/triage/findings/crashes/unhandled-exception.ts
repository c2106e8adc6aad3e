import type { ManagedException } from '../../../bcl/exceptions/exceptions.js';
import type { ManagedThread } from '../../../threads/managed-thread.js';
import type { FrameEvidence } from '../../evidence/evidence-types.js';
import {
  allExceptions,
  type ExceptionEvidence,
  exceptionEvidence,
  locationOf,
  unwrapped,
} from '../../evidence/exceptions.js';
import { plainTypeName } from '../../evidence/plain-names.js';
import { firstUserFrame, threadEvidence } from '../../evidence/stacks.js';
import { clipped, type Description, fact, threadSections } from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';
import { atCallers, topFrames } from '../../framework/signature-parts.js';
import { causeFacts, exceptionSections, inMethod, onThread } from './crash-wording.js';
import { endingOf } from './ending.js';

export interface UnhandledExceptionFinding extends FindingOf<'unhandled-exception'> {
  readonly exception: ExceptionEvidence;
}

export default defineFinding<UnhandledExceptionFinding>({
  kind: 'unhandled-exception',
  severity: 'error',
  subject: 'crashes',
  needs: 'runtime',
  find(clr) {
    const ending = endingOf(clr);
    return ending?.kind === 'unhandled-exception' ? [unhandledException(ending.thread, ending.exception)] : [];
  },
  signature: ({ exception, threads }) => [exceptionPart(exception, threads[0].frames)],
  describe,
});

function unhandledException(thread: ManagedThread, thrown: ManagedException): Found<UnhandledExceptionFinding> {
  const exception = exceptionEvidence(thrown);
  const evidence = threadEvidence(thread);
  const location = locationOf(exception) ?? firstUserFrame(evidence.frames);
  const [cause, ...others] = unwrapped(exception);
  const more = others.length > 0 ? ' and others' : '';
  const types = cause === exception ? cause.type : `${exception.type} (${cause.type}${more})`;
  return {
    title: `Unhandled ${types}${inMethod(location)}`,
    threads: [evidence],
    location,
    next: onThread(thread, 'pe -lines', 'clrstack -a'),
    exception,
  };
}

function describe({ exception, threads }: UnhandledExceptionFinding): Description {
  const thrown = exceptionSections(exception);
  return {
    meaning: 'Nothing caught this exception, so the runtime ended the process.',
    facts: [...fact('Message', exception.message && clipped(exception.message)), ...causeFacts(exception)],
    sections: exception.frames.length > 0 ? thrown : [...thrown, ...threadSections(threads)],
  };
}

/** Tasks fail in any order, so of several exceptions it is the one that sorts first. */
function exceptionPart(root: ExceptionEvidence, stack: readonly FrameEvidence[]): string {
  const parts = unwrapped(root).flatMap((thrown) =>
    allExceptions(thrown)
      .filter(({ inner }) => inner.length === 0)
      .map((cause) => {
        const types = [...new Set([thrown, cause].map(({ type }) => plainTypeName(type)))].join(' from ');
        return `${types} ${atCallers(topFrames(cause.frames, thrown.frames, root.frames, stack))}`.trim();
      }),
  );
  return parts.sort()[0];
}
