import { DataError } from '../../../common/errors.js';
import type { NativeClause } from '../../access/code.js';
import type { Structs } from '../../layout/structs.js';
import type { CodeBlock } from './code-block.js';

const Flags = { filter: 1, finally: 2, fault: 4, duplicate: 8, cachedClass: 0x10000000 };
const MOST_CLAUSES = 1 << 16;

type ClauseField = 'Flags' | 'TryStartPC' | 'TryEndPC' | 'HandlerStartPC' | 'HandlerEndPC';

export function clausesOf(structs: Structs, block: CodeBlock): NativeClause[] {
  const { address, count } = block.ehInfo();
  if (!Number.isInteger(count) || count < 0 || count > MOST_CLAUSES) {
    throw new DataError("a method's exception clauses are damaged");
  }
  const struct = block.kind === 'jit' ? 'EEExceptionClause' : 'R2RExceptionClause';
  return Array.from({ length: count }, (_, index) => {
    const clause = address + index * structs.size(struct);
    const field = (name: ClauseField): number => structs.u32(clause, `${struct}.${name}`);
    const flags = field('Flags');
    const kind = (['filter', 'finally', 'fault'] as const).find((name) => flags & Flags[name]) ?? 'catch';
    // The JIT's clause has room for a whole type handle in the token's place.
    const target =
      clause + structs.offset(block.kind === 'jit' ? 'EEExceptionClause.TypeHandle' : 'R2RExceptionClause.ClassToken');
    const isCached = (flags & Flags.cachedClass) !== 0;
    return {
      kind,
      tryStart: field('TryStartPC'),
      tryEnd: field('TryEndPC'),
      handlerStart: field('HandlerStartPC'),
      handlerEnd: field('HandlerEndPC'),
      filterStart: kind === 'filter' ? structs.memory.u32(target) : 0,
      catchToken: kind === 'catch' && !isCached ? structs.memory.u32(target) : 0,
      catchType: kind === 'catch' && isCached ? structs.memory.pointer(target) : 0,
      isDuplicate: (flags & Flags.duplicate) !== 0,
    };
  });
}
