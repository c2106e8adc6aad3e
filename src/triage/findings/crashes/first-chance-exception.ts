import { prefixedHex } from '../../../common/hex.js';
import type { HexText } from '../../evidence/evidence-types.js';
import { type ExceptionEvidence, exceptionEvidence } from '../../evidence/exceptions.js';
import { plainTypeName } from '../../evidence/plain-names.js';
import { firstUserFrame, threadEvidence } from '../../evidence/stacks.js';
import { clipped, type Description, fact, threadSections } from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';
import { atCallers, topFrames } from '../../framework/signature-parts.js';
import { causeFacts, inMethod, onThread } from './crash-wording.js';
import { endingOf } from './ending.js';
import type { FirstChance } from './first-chance.js';

/** A debugger or procdump took the dump when the exception was thrown, before any handler was looked for. */
export interface FirstChanceExceptionFinding extends FindingOf<'first-chance-exception'> {
  /** The type of the exception. For a fault of the processor, the type that the runtime was about to make of it. */
  readonly type: string;
  /** Null for a fault of the processor, which has no object yet. */
  readonly exception: ExceptionEvidence | null;
  /** The memory that could not be accessed. */
  readonly faultAddress: HexText | null;
}

export default defineFinding<FirstChanceExceptionFinding>({
  kind: 'first-chance-exception',
  severity: 'warning',
  subject: 'crashes',
  needs: 'runtime',
  find(clr) {
    const ending = endingOf(clr);
    return ending?.kind === 'first-chance' ? [firstChance(ending)] : [];
  },
  signature: ({ type, threads }) => [plainTypeName(type), atCallers(topFrames(threads[0].frames))],
  describe,
});

function firstChance({ thread, fault, type, exception }: FirstChance): Found<FirstChanceExceptionFinding> {
  const evidence = threadEvidence(thread);
  const location = firstUserFrame(evidence.frames);
  return {
    title: `First-chance ${type}${inMethod(location)}`,
    threads: [evidence],
    location,
    next: onThread(thread, ...(exception ? ['pe -lines'] : []), 'clrstack -a'),
    type,
    exception: exception ? exceptionEvidence(exception) : null,
    faultAddress: fault.address === undefined ? null : prefixedHex(fault.address),
  };
}

function describe({ exception, faultAddress, threads }: FirstChanceExceptionFinding): Description {
  return {
    meaning: 'The dump was taken when this exception was thrown. The program may have caught it and gone on.',
    facts: [
      ...fact('Message', exception?.message ? clipped(exception.message) : null),
      ...(exception ? causeFacts(exception) : []),
      ...fact('Address', faultAddress),
    ],
    sections: threadSections(threads),
  };
}
