import { type IlMapping, SpecialIlOffset } from '../../shared/il-offsets.js';
import type { Structs } from '../../layout/structs.js';
import type { CodeBlock } from './code-block.js';
import { formatOf, type Part, partsOf } from './debug-info-parts.js';
import { damaged, NibbleReader } from './nibble-reader.js';
import { processorOf } from '../../../images/unwind/processors.js';

/** An entry of this number is no variable: it tells where a call leaves its result. */
const CALL_RESULT = -5;

/** Each version has its own number for the stack pointer as a base, and all of them lie past the general registers. */
const REGISTERS = {
  x64: { count: 16, stackPointer: 4, offsetUnit: 1 },
  arm64: { count: 31, stackPointer: 31, offsetUnit: 1 },
  x86: { count: 8, stackPointer: 4, offsetUnit: 4 },
};

/** General registers have the processor's own numbers. Where the floating-point ones start depends on the version. */
export type VariablePlace =
  | { readonly kind: 'register' | 'floatRegister'; readonly register: number }
  | { readonly kind: 'stack'; readonly baseRegister: number; readonly offset: number };

/** Where a variable is while the code runs from `start` up to `end`, which count like `CodeBlock.offset`. */
export interface NativeVariable {
  /** The arguments, `this` included, and then the locals. Hidden ones are negative: -3 is the generic context. */
  readonly number: number;
  readonly start: number;
  readonly end: number;
  /** Two for a value that is split, the low half first. None on the x87 stack, and for a fixed argument of a varargs method. */
  readonly places: readonly VariablePlace[];
  /** The place holds the variable's address. */
  readonly isIndirect: boolean;
}

/** These are the values of the runtime's VarLocType. */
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

/** What the compiler recorded for debuggers: which IL each stretch of code came from, and where the variables are. */
export class DebugInfo {
  constructor(private readonly structs: Structs) {}

  boundsOf(block: CodeBlock): IlMapping[] {
    const part = partsOf(this.structs, block)?.bounds;
    if (!part?.size) return [];
    const reader = new NibbleReader(this.structs.memory, part.address);
    const count = reader.unsigned();
    const { sourceTypeBits } = formatOf(this.structs);
    return sourceTypeBits ? this.packedBounds(reader, count, part, sourceTypeBits) : plainBounds(reader, count, part);
  }

  variablesOf(block: CodeBlock): NativeVariable[] {
    const part = partsOf(this.structs, block)?.variables;
    if (!part?.size) return [];
    const reader = new NibbleReader(this.structs.memory, part.address);
    const count = reader.unsigned();
    if (count > part.size) throw damaged();
    const { lowestVariable, isNumberFirst } = formatOf(this.structs);
    const registers = REGISTERS[processorOf(this.structs.layout).architecture];
    const variables = Array.from({ length: count }, (): NativeVariable => {
      const [first, second, third] = [reader.unsigned(), reader.unsigned(), reader.unsigned()];
      const [index, start, length] = isNumberFirst ? [first, second, third] : [third, first, second];
      const type = reader.unsigned();
      const isIndirect = type === Location.registerByRef || type === Location.stackByRef;
      return {
        number: index + lowestVariable,
        start,
        end: start + length,
        places: readPlaces(reader, type, registers),
        isIndirect,
      };
    });
    if (reader.next !== part.address + part.size) throw damaged();
    return variables.filter(({ number }) => number !== CALL_RESULT);
  }

  private packedBounds(reader: NibbleReader, count: number, part: Part, sourceTypeBits: number): IlMapping[] {
    const deltaBits = reader.unsigned() + 1;
    const ilBits = reader.unsigned() + 1;
    const entryBits = sourceTypeBits + deltaBits + ilBits;
    if (count * entryBits > part.size * 8) throw damaged();
    const packed = this.structs.memory.bytes(reader.next, Math.ceil((count * entryBits) / 8));
    let nativeOffset = 0;
    return Array.from({ length: count }, (_, index) => {
      const at = index * entryBits + sourceTypeBits;
      nativeOffset += bitsAt(packed, at, deltaBits);
      return { nativeOffset, ilOffset: bitsAt(packed, at + deltaBits, ilBits) + SpecialIlOffset.epilog };
    });
  }
}

function plainBounds(reader: NibbleReader, count: number, part: Part): IlMapping[] {
  if (count > part.size) throw damaged();
  let nativeOffset = 0;
  return Array.from({ length: count }, () => {
    nativeOffset += reader.unsigned();
    const ilOffset = reader.unsigned() + SpecialIlOffset.epilog;
    // The kind of boundary, which nothing here needs.
    reader.unsigned();
    return { nativeOffset, ilOffset };
  });
}

function readPlaces(reader: NibbleReader, type: number, registers: typeof REGISTERS.x64): VariablePlace[] {
  const base = (): number => {
    const number = reader.unsigned();
    return number < registers.count ? number : registers.stackPointer;
  };
  // On x86 the offset was divided as an unsigned number, so its sign is back only once it is multiplied again.
  const offset = (): number => (reader.signed() * registers.offsetUnit) | 0;
  const register = (): VariablePlace => ({ kind: 'register', register: reader.unsigned() });
  const stack = (): VariablePlace => ({ kind: 'stack', baseRegister: base(), offset: offset() });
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
      return [{ kind: 'stack', offset: offset(), baseRegister: base() }, register()];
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
