// Real GC info is held against the DAC in test/dac/roots. These are the formats and shapes that those dumps lack.
import { describe, expect, it } from 'vitest';
import { DataError } from '../../../src/common/errors.js';
import { encodingOf } from '../../../src/images/gc-info/encoding.js';
import { GcInfo } from '../../../src/images/gc-info/gc-info.js';
import { findRefMap, readRefMap } from '../../../src/images/gc-info/ref-map.js';
import { Memory } from '../../../src/minidump/memory.js';

const memoryOf = (bytes: Buffer) =>
  new Memory({ read: (position, target) => bytes.subarray(position).copy(target) }, 8);

const bits = (value: number, width: number) => Array.from({ length: width }, (_, bit) => (value >> bit) & 1);
/** A number that fits in one chunk. */
const small = (value: number, base: number) => [...bits(value, base), 0];

function decode(architecture: any, format: number, ...fields: number[][]) {
  const stream = fields.flat();
  const bytes = Buffer.alloc(Math.ceil(stream.length / 8));
  stream.forEach((bit, position) => (bytes[position >> 3] |= bit << (position & 7)));
  return new GcInfo(memoryOf(bytes), 0, encodingOf(architecture, format));
}

const SLIM_WITH_FRAME_POINTER = [0, 1];
const REGISTER_3 = { base: 'register', register: 3, isInterior: false, isPinned: false };
/** Register 3, and no stack slots; then a plain table in which it is live at the first call only. */
const liveAtFirstCall = (countBase: number) =>
  [[1], small(1, countBase), [0], small(3, 3), bits(0, 2), [0], [1], [0]].flat();

describe('GC info', () => {
  it.each([
    [3, bits(1, 2), 1],
    [4, [], 0],
    [5, [], 0],
  ])('of format %i finds a call by its return address', (format, returnKind, bias) => {
    const calls = [bits(10 - bias, 6), bits(20 - bias, 6)];
    const info = decode(
      'x64',
      format,
      SLIM_WITH_FRAME_POINTER,
      returnKind,
      small(40, 8),
      small(2, 2),
      ...calls,
      liveAtFirstCall(2),
    );
    expect([10, 20, 15].map((offset) => info.liveAt(offset, 'call'))).toEqual([[REGISTER_3], [], undefined]);
    expect(info.liveAt(10, 'aborted')).toBeUndefined();
    expect(info.header.stackBaseRegister).toBe(5);
  });

  it('counts in instructions on arm64', () => {
    const info = decode(
      'arm64',
      4,
      SLIM_WITH_FRAME_POINTER,
      small(10, 8),
      small(2, 3),
      bits(3, 4),
      bits(7, 4),
      liveAtFirstCall(3),
    );
    expect([12, 28].map((offset) => info.liveAt(offset, 'call'))).toEqual([[REGISTER_3], []]);
    expect(info.header.stackBaseRegister).toBe(29);
  });

  it('of an unknown format, or of endless numbers, is an error', () => {
    expect(() => encodingOf('x64', 6)).toThrow(DataError);
    expect(() => new GcInfo(memoryOf(Buffer.alloc(4096, 0xff)), 0, encodingOf('x64', 4))).toThrow('damaged');
  });
});

describe('a map of arguments', () => {
  it('is found among others, and passes over long runs', () => {
    // A reference, a run of seven others, a hidden method argument, an interior pointer.
    const tokens = [bits(1, 2), bits(3, 2), small(6, 3), bits(3, 2), small(1, 3), bits(2, 2)].flat();
    const groups = [0, 7, 14].map((at) =>
      tokens.slice(at, at + 7).reduce((byte, bit, index) => byte | (bit << index), 0),
    );
    const memory = memoryOf(Buffer.of(4, 0, 0, 0, 0x85, 0x01, 0x00, groups[0] | 0x80, groups[1] | 0x80, groups[2]));
    expect(readRefMap(memory, findRefMap(memory, 0, 1))).toEqual([]);
    expect(readRefMap(memory, findRefMap(memory, 0, 2))).toEqual([
      { position: 0, kind: 'reference' },
      { position: 8, kind: 'context' },
      { position: 9, kind: 'interior' },
    ]);
  });
});
