import { ifReadable } from '../../../common/errors.js';
import type { Examination } from '../../framework/check.js';
import { type Description, stackSection } from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';
import { endingOf } from './ending.js';
import { type FaultEvidence, faultFact, faultFinding, faultSignature } from './fault-evidence.js';
import { faultOf } from './fault.js';

/** The process crashed, and what the runtime knew about it could not be read. */
export interface UnknownCrashFinding extends FindingOf<'unknown-crash'>, FaultEvidence {}

export default defineFinding<UnknownCrashFinding>({
  kind: 'unknown-crash',
  severity: 'error',
  subject: 'crashes',
  needs: 'dump',
  find,
  signature: faultSignature,
  describe,
});

/** Only the other kinds of crash rank higher, so any finding so far has explained the fault. */
function find({ session, clr, findings }: Examination): Found<UnknownCrashFinding>[] {
  if (clr && ifReadable(() => endingOf(clr))) return [];
  const fault = findings.length === 0 ? faultOf(session) : undefined;
  if (!fault) return [];
  const finding = faultFinding(session, fault);
  return [{ ...finding, title: `Crash of unknown cause: ${finding.title}` }];
}

function describe(finding: UnknownCrashFinding): Description {
  return {
    meaning:
      "The runtime's record of the crash could not be read; the notes tell why. An unhandled exception, a lack of memory, FailFast and a fault in native code can all end this way.",
    facts: faultFact(finding),
    sections: stackSection('Native frames', finding.nativeFrames),
  };
}
