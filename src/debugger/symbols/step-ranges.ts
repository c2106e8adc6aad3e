import { ifReadable } from '../../common/errors.js';
import type { Extent } from '../../common/extents.js';
import { readMethodBody } from '../../images/il/method-body.js';
import type { Token } from '../../images/metadata/tokens.js';
import type { SourceSpan } from '../../images/pdb/sequence-points.js';
import type { Frame } from '../host/stack.js';
import type { LoadedModule } from './loaded-module.js';

/** Undefined in code that the compiler has added, and without a PDB. */
export function statementOf(module: LoadedModule, { token, ilOffset }: Frame): SourceSpan | undefined {
  if (ilOffset === undefined) return undefined;
  return module.sequencePoints(token).findLast((point) => point.ilOffset <= ilOffset)?.span;
}

/** The IL of every statement that starts on the line, with the hidden code. Without lines, one instruction. */
export function rangesToLeave(
  module: LoadedModule,
  { token, ilOffset = 0 }: Frame,
  line: number | undefined,
): Extent[] {
  const points = module.sequencePoints(token);
  if (points.length === 0) return [{ start: ilOffset, end: ilOffset + 1 }];
  const size = ilOf(module, token)?.length ?? (points.at(-1)?.ilOffset ?? 0) + 1;
  const ranges: Extent[] = [];
  for (const [index, { ilOffset: start, span }] of [{ ilOffset: 0, span: undefined }, ...points].entries()) {
    const end = points.at(index)?.ilOffset ?? size;
    if (start === end || (span && span.startLine !== line)) continue;
    ranges.push({ start: ranges.at(-1)?.end === start ? (ranges.pop()?.start ?? start) : start, end });
  }
  return ranges.length > 0 ? ranges : [{ start: ilOffset, end: ilOffset + 1 }];
}

export function ilOf(module: LoadedModule, method: Token): Buffer | undefined {
  const [image, metadata] = [module.image(), module.metadata()];
  return image && metadata && ifReadable(() => readMethodBody(image, metadata.method(method).rva).code);
}
