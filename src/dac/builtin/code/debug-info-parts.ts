// The three encodings of a method's debug info, and where its parts lie in each.
import type { Address } from '../../../common/hex.js';
import type { Structs } from '../../layout/structs.js';
import type { CodeBlock } from './code-block.js';
import { damaged, NibbleReader } from './nibble-reader.js';

export interface Part {
  readonly address: Address;
  readonly size: number;
}

interface Parts {
  /** Where a profiler has rewritten the IL, the second map, which has the offsets that the PDB knows. */
  readonly bounds: Part;
  readonly variables: Part;
}

interface Format {
  readonly parts: (structs: Structs, start: Address, block: CodeBlock) => Parts;
  /** 0 where the bounds are nibbles, not packed bits. */
  readonly sourceTypeBits: number;
  readonly lowestVariable: number;
  readonly isNumberFirst: boolean;
}

const FORMATS: Readonly<Record<number, Format>> = {
  1: { parts: afterFlagByte, sourceTypeBits: 0, lowestVariable: -4, isNumberFirst: false },
  2: { parts: afterFlagByte, sourceTypeBits: 2, lowestVariable: -4, isNumberFirst: false },
  3: { parts: afterSizes, sourceTypeBits: 3, lowestVariable: -6, isNumberFirst: true },
};

const Extra = { patchpoints: 1, richInfo: 2 };
const HAS_INSTRUMENTED_BOUNDS = 0xffffffff;
const FAT_HEADER = { mark: 0, sizes: 6 };
const LONGEST_PART = 1 << 24;
const WORD_SIZE = 4;

export function formatOf(structs: Structs): Format {
  return FORMATS[structs.constant('DebugInfoVersion')];
}

export function partsOf(structs: Structs, block: CodeBlock): Parts | undefined {
  const start = block.debugInfo();
  if (start === 0) return undefined;
  const parts = formatOf(structs).parts(structs, start, block);
  if (parts.bounds.size + parts.variables.size > LONGEST_PART) throw damaged();
  return parts;
}

function afterSizes({ memory }: Structs, start: Address): Parts {
  const reader = new NibbleReader(memory, start);
  const first = reader.unsigned();
  const [boundsSize, variablesSize, originalSize = 0] =
    first === FAT_HEADER.mark
      ? Array.from({ length: FAT_HEADER.sizes }, () => reader.unsigned())
      : [first, reader.unsigned()];
  const bounds = { address: reader.next, size: boundsSize };
  const variables = following(bounds, variablesSize);
  return { bounds: originalSize > 0 ? following(variables, originalSize) : bounds, variables };
}

function afterFlagByte(structs: Structs, start: Address, { kind }: CodeBlock): Parts {
  // A runtime without on-stack replacement, as on x86, writes no such byte.
  const hasFlagByte = kind === 'jit' && structs.has('PatchpointInfo.!');
  const reader = new NibbleReader(structs.memory, hasFlagByte ? afterExtras(structs, start) : start);
  const first = reader.unsigned();
  const [boundsSize, originalSize] =
    first === HAS_INSTRUMENTED_BOUNDS ? [reader.unsigned(), reader.unsigned()] : [first, 0];
  const variablesSize = reader.unsigned();
  const bounds = { address: reader.next, size: boundsSize };
  const original = following(bounds, originalSize);
  return { bounds: originalSize > 0 ? original : bounds, variables: following(original, variablesSize) };
}

/** The JIT's debug info begins with a byte that tells what else comes first. */
function afterExtras(structs: Structs, start: Address): Address {
  const extras = structs.memory.u8(start);
  let at = start + 1;
  if (extras & Extra.patchpoints) {
    at += structs.size('PatchpointInfo') + structs.u32(at, 'PatchpointInfo.LocalCount') * WORD_SIZE;
  }
  return extras & Extra.richInfo ? at + WORD_SIZE + structs.memory.u32(at) : at;
}

function following({ address, size }: Part, nextSize: number): Part {
  return { address: address + size, size: nextSize };
}
