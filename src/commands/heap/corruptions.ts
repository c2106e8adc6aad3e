import { hex } from '../../common/hex.js';
import { type Corruption, Verifier } from '../../heap/graph/verifier.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { filteredObjects, type HeapPart, segmentIsIn } from '../../heap/walk/heap-filter.js';
import { asHex, type Hex, hexOrNull } from '../framework/result.js';
import { row, shortAddress, type Text } from '../framework/text.js';

const WIDTHS = [-16, -16, -24];

export interface Verification {
  readonly objectCount: number;
  readonly errors: readonly {
    readonly segment: Hex | null;
    readonly object: Hex;
    readonly failure: Corruption['failure'];
    readonly reason: string;
  }[];
  /** False if part of the heap could not be looked at. */
  readonly isComplete: boolean;
}

export function verify(clr: ManagedProcess, part: HeapPart, ignoresCollection = false): Verification {
  const verifier = new Verifier(clr);
  const { start = 0, end = Infinity } = part.range ?? {};
  const gaps = verifier.gaps.filter((gap) => {
    const segment = clr.heap.spanAt(gap.start)?.segment;
    return gap.end > start && gap.start < end && segment && segmentIsIn(part, segment);
  });
  const { structuresValid } = clr.heap.layout();
  // While a collection moves objects, what looks like damage is its work.
  const checks = structuresValid || ignoresCollection;
  let found = checks ? gaps.flatMap((gap) => verifier.ofGap(gap)) : [];
  let objectCount = found.length;
  for (const batch of filteredObjects(clr, part, () => {})) {
    objectCount += batch.count;
    if (checks) found = found.concat(verifier.ofBatch(batch));
  }
  found = found.concat(verifier.ofCoveredTargets());
  if (found.length > 0 && structuresValid)
    clr.reporter.partial('the heap is corrupt, so other answers about it may be wrong.');
  const { isWhole } = verifier;
  if (!isWhole) clr.reporter.partial('the dump has no whole heap, so it could not be verified.');
  const errors = found
    .sort((a, b) => a.object - b.object)
    .map(({ object, failure, reason }) => ({
      segment: hexOrNull(clr.heap.spanAt(object)?.segment.address),
      object: asHex(object),
      failure,
      reason: `Object ${hex(object)} ${reason}`,
    }));
  return { objectCount, errors, isComplete: isWhole && structuresValid };
}

export function* errorsText({ errors }: Verification): Text {
  if (errors.length === 0) return;
  yield row(WIDTHS, 'Segment', 'Object', 'Failure', 'Reason');
  for (const { segment, object, failure, reason } of errors)
    yield row(WIDTHS, shortAddress(segment), shortAddress(object), failure, reason);
  yield '';
}
