import { DataError } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import type { Memory } from '../../../minidump/memory.js';

const BLOCK_SIZE = 16;
const LONGEST_NUMBER = 5;

/** A number of ReadyToRun's native format, whose low one bits count the bytes after the first. */
export function readUnsigned(memory: Memory, address: Address): { value: number; next: Address } {
  const first = memory.u8(address);
  let length = 1;
  while (first & (1 << (length - 1))) length++;
  if (length > LONGEST_NUMBER) throw new DataError('a ReadyToRun image is damaged');
  const value =
    length === LONGEST_NUMBER
      ? memory.u32(address + 1)
      : memory.bytes(address, length).readUIntLE(0, length) >>> length;
  return { value, next: address + length };
}

/** Where an element of a sparse array lies; 0 if it is absent. Each block of 16 elements is a binary tree. */
export function nativeArrayElement(memory: Memory, array: Address, index: number): Address {
  const { value: header, next: blocks } = readUnsigned(memory, array);
  if (index >= header >>> 2) return 0;
  const width = 1 << (header & 3);
  const block = memory.bytes(blocks + Math.floor(index / BLOCK_SIZE) * width, width);
  let node = blocks + block.readUIntLE(0, Math.min(width, 4));
  for (let bit = BLOCK_SIZE >> 1; bit > 0; bit >>= 1) {
    const { value, next } = readUnsigned(memory, node);
    const [hasLow, hasHigh, rest] = [value & 1, value & 2, value >>> 2];
    if (index & bit ? hasHigh : hasLow) node = index & bit ? node + rest : next;
    else return !hasLow && !hasHigh && rest === index % BLOCK_SIZE ? next : 0;
  }
  return node;
}
