import { DataError } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { type IlMapping, SpecialIlOffset } from '../../il-offsets.js';
import type { Structs } from '../structs.js';
import type { CodeBlock } from './code-block.js';
import { NibbleReader } from './nibble-reader.js';

const Extra = { patchpoints: 1, richInfo: 2 };
const HAS_INSTRUMENTED_BOUNDS = 0xffffffff;
const LONGEST_PART = 1 << 24;
const SOURCE_TYPE_BITS = 2;
const WORD_SIZE = 4;
const LOWEST_VARIABLE_NUMBER = -4;

/** As a base register on x64: the stack pointer of the frame, once its prolog has run. */
export const AMBIENT_SP = 17;

/** Registers have the processor's own numbers. A floating-point register counts from 0 too. */
export type VariablePlace =
  | { readonly kind: 'register' | 'floatRegister'; readonly register: number }
  | { readonly kind: 'stack'; readonly baseRegister: number; readonly offset: number };

/** Where a variable is while the code runs from `start` up to `end`, which count like `CodeBlock.offset`. */
export interface NativeVariable {
  /** The arguments, `this` included, and then the locals. Hidden ones are negative: -3 is the generic context. */
  readonly number: number;
  readonly start: number;
  readonly end: number;
  /** Two for a value that is split, the low half first. None for a place that only x86 has. */
  readonly places: readonly VariablePlace[];
  /** The place holds the variable's address. */
  readonly isIndirect: boolean;
}

/** By the runtime's VarLocType. */
const Location = {
  register: 0,
  registerByRef: 1,
  floatRegister: 2,
  stack: 3,
  stackByRef: 4,
  registerPair: 5,
  registerThenStack: 6,
  stackThenRegister: 7,
  wideStack: 8,
};

interface Part {
  readonly address: Address;
  readonly size: number;
}

/** What the compiler recorded for debuggers: which IL each stretch of code came from, and where the variables are. */
export class DebugInfo {
  constructor(private readonly structs: Structs) {}

  boundsOf(block: CodeBlock): IlMapping[] {
    const part = this.partsOf(block)?.bounds;
    if (!part?.size) return [];
    const reader = new NibbleReader(this.structs.memory, part.address);
    const count = reader.unsigned();
    const deltaBits = reader.unsigned() + 1;
    const ilBits = reader.unsigned() + 1;
    const entryBits = SOURCE_TYPE_BITS + deltaBits + ilBits;
    if (count * entryBits > part.size * 8) throw damaged();
    const packed = this.structs.memory.bytes(reader.next, Math.ceil((count * entryBits) / 8));
    let nativeOffset = 0;
    return Array.from({ length: count }, (_, index) => {
      const at = index * entryBits + SOURCE_TYPE_BITS;
      nativeOffset += bitsAt(packed, at, deltaBits);
      return { nativeOffset, ilOffset: bitsAt(packed, at + deltaBits, ilBits) + SpecialIlOffset.epilog };
    });
  }

  variablesOf(block: CodeBlock): NativeVariable[] {
    const part = this.partsOf(block)?.variables;
    if (!part?.size) return [];
    const reader = new NibbleReader(this.structs.memory, part.address);
    const count = reader.unsigned();
    if (count > part.size) throw damaged();
    const variables = Array.from({ length: count }, (): NativeVariable => {
      const start = reader.unsigned();
      const end = start + reader.unsigned();
      const number = reader.unsigned() + LOWEST_VARIABLE_NUMBER;
      const type = reader.unsigned();
      const isIndirect = type === Location.registerByRef || type === Location.stackByRef;
      return { number, start, end, places: readPlaces(reader, type), isIndirect };
    });
    if (reader.next !== part.address + part.size) throw damaged();
    return variables;
  }

  private partsOf(block: CodeBlock): { bounds: Part; variables: Part } | undefined {
    const start = block.debugInfo();
    if (start === 0) return undefined;
    const reader = new NibbleReader(this.structs.memory, block.kind === 'jit' ? this.afterExtras(start) : start);
    let boundsSize = reader.unsigned();
    // Where a profiler has rewritten the IL, a second map gives the offsets that the PDB knows.
    let originalSize = 0;
    if (boundsSize === HAS_INSTRUMENTED_BOUNDS) [boundsSize, originalSize] = [reader.unsigned(), reader.unsigned()];
    const variablesSize = reader.unsigned();
    if (boundsSize + originalSize + variablesSize > LONGEST_PART) throw damaged();
    const { next } = reader;
    return {
      bounds:
        originalSize > 0 ? { address: next + boundsSize, size: originalSize } : { address: next, size: boundsSize },
      variables: { address: next + boundsSize + originalSize, size: variablesSize },
    };
  }

  /** The JIT's debug info begins with a byte that tells what else comes first. */
  private afterExtras(start: Address): Address {
    const { structs } = this;
    const extras = structs.memory.u8(start);
    let at = start + 1;
    if (extras & Extra.patchpoints) {
      at += structs.size('PatchpointInfo') + structs.u32(at, 'PatchpointInfo.LocalCount') * WORD_SIZE;
    }
    return extras & Extra.richInfo ? at + WORD_SIZE + structs.memory.u32(at) : at;
  }
}

function readPlaces(reader: NibbleReader, type: number): VariablePlace[] {
  const register = (): VariablePlace => ({ kind: 'register', register: reader.unsigned() });
  const stack = (): VariablePlace => ({ kind: 'stack', baseRegister: reader.unsigned(), offset: reader.signed() });
  switch (type) {
    case Location.register:
    case Location.registerByRef:
      return [register()];
    case Location.floatRegister:
      return [{ kind: 'floatRegister', register: reader.unsigned() }];
    case Location.stack:
    case Location.stackByRef:
    case Location.wideStack:
      return [stack()];
    case Location.registerPair:
      return [register(), register()];
    case Location.registerThenStack:
      return [register(), stack()];
    case Location.stackThenRegister:
      return [{ kind: 'stack', offset: reader.signed(), baseRegister: reader.unsigned() }, register()];
    default:
      reader.unsigned();
      return [];
  }
}

function bitsAt(bytes: Buffer, start: number, count: number): number {
  let value = 0;
  for (let bit = start + count - 1; bit >= start; bit--) value = value * 2 + ((bytes[bit >>> 3] >>> (bit & 7)) & 1);
  return value;
}

function damaged(): DataError {
  return new DataError("a method's debug info is damaged");
}
