import { hex, prefixedHex } from '../../common/hex.js';
import { BlobReader } from '../metadata/blob-reader.js';
import type { Token } from '../metadata/tokens.js';
import { OPCODE_ESCAPE, OPCODES, type OperandEncoding } from './opcodes.js';

/** Targets are offsets from the start of the code. */
export type Operand =
  | { kind: 'integer' | 'float32' | 'float64'; value: number }
  | { kind: 'int64'; value: bigint }
  | { kind: 'variable'; index: number }
  | { kind: 'target'; target: number }
  | { kind: 'switch'; targets: number[] }
  | { kind: 'token'; token: Token };

export interface Instruction {
  offset: number;
  opcode: string;
  operand?: Operand;
}

/** Decodes bare code bytes. Where they are damaged, it throws DataError after yielding all that came before. */
export function* decodeInstructions(code: Buffer): Generator<Instruction> {
  const reader = new BlobReader(code, 'the IL');
  while (reader.remaining > 0) {
    const { offset } = reader;
    const first = reader.u8();
    const value = first === OPCODE_ESCAPE ? (first << 8) | reader.u8() : first;
    const opcode = OPCODES.get(value);
    if (!opcode) throw reader.damaged(`${prefixedHex(value)} at ${label(offset)} is no opcode`);
    if (opcode.encoding === 'none') yield { offset, opcode: opcode.name };
    else yield { offset, opcode: opcode.name, operand: readOperand(reader, opcode.encoding) };
  }
}

/** `IL_001f`. Only damaged code has a negative one. */
export function label(offset: number): string {
  return `IL_${hex(offset >>> 0, 4)}`;
}

function readOperand(reader: BlobReader, encoding: Exclude<OperandEncoding, 'none'>): Operand {
  switch (encoding) {
    case 'int8':
      return { kind: 'integer', value: reader.bytes(1).readInt8() };
    case 'uint8':
      return { kind: 'integer', value: reader.u8() };
    case 'int32':
      return { kind: 'integer', value: reader.u32() | 0 };
    case 'int64':
      return { kind: 'int64', value: reader.bytes(8).readBigInt64LE() };
    case 'float32':
      return { kind: 'float32', value: reader.bytes(4).readFloatLE() };
    case 'float64':
      return { kind: 'float64', value: reader.bytes(8).readDoubleLE() };
    case 'variable8':
      return { kind: 'variable', index: reader.u8() };
    case 'variable16':
      return { kind: 'variable', index: reader.u16() };
    case 'token':
      return { kind: 'token', token: reader.u32() };
    case 'target8':
    case 'target32': {
      // A distance counts from the end of the instruction.
      const distance = encoding === 'target8' ? reader.bytes(1).readInt8() : reader.u32() | 0;
      return { kind: 'target', target: reader.offset + distance };
    }
    case 'switch': {
      const count = reader.u32();
      const table = reader.bytes(count * 4);
      const targets = Array.from({ length: count }, (_, index) => reader.offset + table.readInt32LE(index * 4));
      return { kind: 'switch', targets };
    }
  }
}
