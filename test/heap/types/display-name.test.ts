import { describe, expect, it } from 'vitest';
import { displayName } from '../../../src/heap/types/display-name.js';

describe('displayName', () => {
  it.each([
    ['System.String[,]', 'System.String[,]'],
    ['List`1[[System.Int32[], Lib]][]', 'List<System.Int32[]>[]'],
    ['Map`2+Entry[[Key, A],[List`1[[Item, B]], Lib]][]', 'Map<Key, List<Item>>+Entry[]'],
    ['Outer`1+Inner`1[[First, A],[Second, A]]', 'Outer<First>+Inner<Second>'],
    ['Pair`2', 'Pair<T1, T2>'],
    ['Box`1[[Odd\\,Name\\[\\], A]]', 'Box<Odd,Name[]>'],
    ['Span`1[[System.Byte*, Lib]]&', 'Span<System.Byte*>&'],
  ])('spells %s as %s', (runtimeName, expected) => {
    expect(displayName(runtimeName)).toBe(expected);
  });
});
