import { expect, it } from 'vitest';
import { shortestHalf } from '../../../src/heap/values/wide-numbers.js';

it('gives every finite Half a number of its own, in the order of their bits', () => {
  const sizes = Array.from({ length: 0x7c00 }, (_, bits) => shortestHalf(bits));
  expect(sizes.filter((size, bits) => bits > 0 && size <= sizes[bits - 1])).toEqual([]);
  expect([sizes[1], sizes[0x3c00], sizes[0x7bff]]).toEqual([6e-8, 1, 65500]);
});
