import { ifReadable } from '../../../common/errors.js';
import type { Examination } from '../../framework/check.js';
import { codeFact, type Description, frameText, stackSection, threadSections } from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';
import { endingOf } from './ending.js';
import { type FaultEvidence, faultFact, faultFinding, faultSignature } from './fault-evidence.js';
import { faultOf } from './fault.js';

/** The signals and codes with which the runtime ends a process after an exception, FailFast or a stack overflow. */
const RAISED_BY_RUNTIME = /SIGABRT|EXC_CRASH|^CLR |^COR_E_|FAIL_FAST|FATAL_APP_EXIT|STACK_(OVERFLOW|BUFFER_OVERRUN)/;
/** In managed code, these faults become exceptions. */
const BECOMES_EXCEPTION = /SIGSEGV|SIGBUS|SIGFPE|ACCESS|DIVIDE_BY_ZERO|INT_OVERFLOW|ARITHMETIC/;
/** A DLL may hold managed code. */
const NATIVE_LIBRARY = /\.(so(\.\d+)*|dylib)$/;

export interface NativeCrashFinding extends FindingOf<'native-crash'>, FaultEvidence {}

export default defineFinding<NativeCrashFinding>({
  kind: 'native-crash',
  severity: 'error',
  subject: 'crashes',
  needs: 'dump',
  find,
  signature: faultSignature,
  describe,
});

function find({ session, clr, isRuntimeUnreadable }: Examination): Found<NativeCrashFinding>[] {
  const ending = clr && ifReadable(() => endingOf(clr));
  if (ending) return ending.kind === 'native-crash' ? [faultFinding(clr.target, ending.fault, clr)] : [];
  const fault = faultOf(session);
  if (!fault) return [];
  const finding = faultFinding(session, fault);
  // What the runtime knew of this fault could not be read. That leaves the cause unknown, unless it cannot be managed.
  return (clr ?? isRuntimeUnreadable) && mayHaveManagedCause(finding) ? [] : [finding];
}

function mayHaveManagedCause({ name, module }: FaultEvidence): boolean {
  return RAISED_BY_RUNTIME.test(name) || (BECOMES_EXCEPTION.test(name) && !NATIVE_LIBRARY.test(module ?? ''));
}

function describe(finding: NativeCrashFinding): Description {
  const { instructionAddress, module, nativeFrames, caller, threads, location } = finding;
  const isInManagedCode = caller !== null && instructionAddress !== null && nativeFrames.length === 0;
  const advice = caller
    ? 'Check what the managed caller passed: pointers, sizes, lifetimes.'
    : 'A native debugger with symbols for the module tells more.';
  return {
    meaning: isInManagedCode
      ? 'Managed code followed a bad pointer. Look for unsafe code, or native code that has damaged memory.'
      : `The process died outside managed code. ${advice}`,
    facts: [
      ...faultFact(finding),
      ...codeFact(
        isInManagedCode ? 'Instruction' : 'Native code',
        [module, instructionAddress].filter(Boolean).join(' at '),
      ),
      ...codeFact('Called by', caller && caller.method !== location?.method ? frameText(caller) : null),
    ],
    sections: [...stackSection('Native frames', nativeFrames), ...threadSections(threads)],
  };
}
