import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { SosError } from '../../src/common/errors.js';
import { parseExpression, parseExpressions } from '../../src/expressions/parser.js';
import { childrenOf, type Expression, textOf } from '../../src/expressions/syntax.js';

const shapeOf = (node: Expression): string =>
  childrenOf(node).length === 0 ? textOf(node.span) : `${node.kind}(${childrenOf(node).map(shapeOf).join(' ')})`;

function errorFrom(source: string): SosError | undefined {
  try {
    parseExpression(source);
  } catch (error) {
    if (!(error instanceof SosError)) throw error;
    return error;
  }
}

describe('the parser of expressions', () => {
  it.each([
    ['a || b && !c == d < 1', 'or(a and(b compare(not(c) compare(d 1))))'],
    ['(a || b) && c', 'and(or(a b) c)'],
    ['grid[1, i].x["k"]', 'index(member(index(grid 1 i)) "k")'],
    ['a<b && Lib!N.Cache<int, string>::Hits>c', 'and(compare(a b) compare(Lib!N.Cache<int, string>::Hits c))'],
    ['a + b * c << 1 < d & e', 'binary(compare(binary(binary(a binary(b c)) 1) d) e)'],
    ['(int)-a - (b) - 1', 'binary(binary(cast(unary(a)) b) 1)'],
    ['((Shop.Order)7f294d835040).Id', 'member(cast(7f294d835040))'],
    ['(a) != (b)', 'compare(a b)'],
    ['Outer+Inner::Count', 'Outer+Inner::Count'],
    ['a!=B::c', 'compare(a B::c)'],
    ['7f00`12345678.<Id>k__BackingField', 'member(7f00`12345678)'],
  ])('reads %s', (source, shape) => expect(shapeOf(parseExpression(source))).toBe(shape));

  it.each([
    ['19.99m', { units: 1999n, scale: 2 }],
    ['-1.5e3', { units: -1500n, scale: 0 }],
    ['25e-3', { units: 25n, scale: 3 }],
    ['18_446_744_073_709_551_615UL', { units: 2n ** 64n - 1n, scale: 0 }],
    ['00007f294d835040', { address: 0x7f294d835040 }],
    ['700012345678', { units: 700012345678n, address: 0x700012345678 }],
    [String.raw`'it\'s \u00e9 C:\dir'`, { value: "it's é C:\\dir" }],
  ])('takes the literal %s exactly', (source, node) => expect(parseExpression(source)).toMatchObject(node));

  it('splits a list only at its own commas', () => {
    expect(parseExpressions('a[1,2], "x,y" ,b').map(({ span }) => textOf(span))).toEqual(['a[1,2]', '"x,y"', 'b']);
  });

  it.each([
    ['Id = 3', '   ^', 'Compare with ==.'],
    ['a.b and c', '    ^^^', 'Join conditions with &&.'],
    ['map["key]', '    ^^^^^', 'the quote is not closed.'],
    ['(a', '  ^', 'expected ")", but the expression ends.'],
    ['order.Total()', '      ^^^^^', 'no code runs in a dump'],
    ['12zz', '^^^^', 'is not a number or an address.'],
  ])('points at the mistake in %s', (source, carets, message) => {
    const error = errorFrom(source);
    expect(error?.status).toBe(2);
    expect(error?.message.split('\n')).toEqual([expect.stringContaining(message), `  ${source}`, `  ${carets}`]);
  });

  it.each([
    ['nested more than', '('.repeat(2000)],
    ['nested more than', `${'!'.repeat(2000)}a`],
    ['operations', `a${'.b'.repeat(2000)}`],
    ['longer than', 'a'.repeat(100_000)],
  ])('refuses in a short message an expression that is %s its limit', (message, source) => {
    expect(errorFrom(source)?.message).toContain(message);
    expect(errorFrom(source)?.message.length).toBeLessThan(500);
  });

  it('gives any text a tree or a usage error', () => {
    const piece = fc.constantFrom(
      ...'a 1 0x . , :: [ ] ( ) ! < > == && || " \' \\ - e ` $ + * ~ & int'.split(' '),
      ' ',
    );
    fc.assert(fc.property(fc.array(piece), (pieces) => (errorFrom(pieces.join(''))?.status ?? 2) === 2));
  });
});
