import { grouped } from '../../../common/counts.js';
import { prefixedHex } from '../../../common/hex.js';
import { groupExceptions } from '../../../bcl/exceptions/exception-groups.js';
import { isExceptionType, type ManagedException } from '../../../bcl/exceptions/exceptions.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { heapTotalsOf, instancesOf } from '../../../heap/walk/census.js';
import type { FrameEvidence } from '../../evidence/evidence-types.js';
import { exceptionEvidence } from '../../evidence/exceptions.js';
import { plainMethodName, plainTypeName } from '../../evidence/plain-names.js';
import { firstUserFrame } from '../../evidence/stacks.js';
import { codeFact, fact, frameText, stackSection } from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';
import { atCallers, topFrames } from '../../framework/signature-parts.js';

/** A healthy service under load leaves some hundreds between two collections. */
const FEWEST_EXCEPTIONS = 5000;
const MOST_FINDINGS = 3;

export interface ManyExceptionsFinding extends FindingOf<'many-exceptions'> {
  readonly type: string;
  /** Garbage counts too. */
  readonly count: number;
  /** Where one of them was thrown, innermost first. */
  readonly frames: readonly FrameEvidence[];
}

export default defineFinding<ManyExceptionsFinding>({
  kind: 'many-exceptions',
  severity: 'warning',
  subject: 'repeated exceptions',
  needs: 'heap',
  find: findEqualExceptions,
  signature: ({ type, frames }) => [plainTypeName(type), atCallers(topFrames(frames).slice(0, 1))],
  describe: ({ type, count, frames }) => ({
    meaning: 'The same exception is thrown and caught again and again. That is slow, and may hide an error.',
    facts: [...codeFact('Exception', type), ...fact('On the heap', grouped(count))],
    sections: stackSection('Thrown at', frames),
  }),
});

function findEqualExceptions(clr: ManagedProcess): Found<ManyExceptionsFinding>[] {
  const frequent = heapTotalsOf(clr).filter(({ type, count }) => count >= FEWEST_EXCEPTIONS && isExceptionType(type));
  const types = new Set(frequent.map(({ type }) => type));
  const objects = instancesOf(clr, (type) => types.has(type));
  return groupExceptions(objects, placeOf)
    .filter(({ example, count }) => count >= FEWEST_EXCEPTIONS && example.wasThrown)
    .slice(0, MOST_FINDINGS)
    .map(({ example, count }) => {
      const { type, address } = example.object;
      const { frames } = exceptionEvidence(example);
      const location = firstUserFrame(frames);
      const place = location ?? frames.at(0);
      return {
        title: `${grouped(count)} exceptions of type ${type.name} were thrown${place ? ` in ${plainMethodName(place.method)}` : ''}`,
        threads: [],
        location,
        next: [`printexception ${prefixedHex(address)}`, 'dumpexceptions -stat'],
        type: type.name,
        count,
        frames,
      };
    });
}

/** The line of the program's that threw, or that called the library which did. */
function placeOf(exception: ManagedException): string {
  const { frames } = exceptionEvidence(exception);
  const place = firstUserFrame(frames) ?? frames.at(0);
  return place ? frameText(place) : '';
}
