import { describe, expect, it } from 'vitest';
import { plainMemberName, plainMethodName } from '../../src/triage/evidence/plain-names.js';
import { hasDotnet } from '../support/dotnet.js';
import { freshFixture } from '../support/fixtures.js';
import { sosText } from '../support/run-sos.js';
import { triageDump, triageFixture } from '../support/triage.js';

const signatureOf = async (mode: string) => (await triageFixture(`exceptions-${mode}`)).signature;

it.each([
  ['Shop.Cart.Add(System.Int32[], System.String)', 'Shop.Cart.Add'],
  ['Shop.Cart+Line..ctor()', 'Shop.Cart.Line..ctor'],
  ['Shop.Cart+<>c.<Add>b__4_0(Int32)', 'Shop.Cart.Add'],
  ['Shop.Cart+<>c__DisplayClass12_0.<Add>b__1()', 'Shop.Cart.Add'],
  ['Shop.Cart+<>c.<.cctor>b__9_0()', 'Shop.Cart..cctor'],
  ['Shop.Cart+<Pay>d__5.MoveNext()', 'Shop.Cart.Pay'],
  ['Shop.Cart+<>c+<<Pay>b__3_0>d.MoveNext()', 'Shop.Cart.Pay'],
  ['Shop.Cart.<Add>g__Check|2_0(Int32)', 'Shop.Cart.Add.Check'],
  ['Program.<Main>$(System.String[])', 'Program.Main'],
  ['Program.<<Main>$>g__Check|0_1()', 'Program.Main.Check'],
  [
    'Shop.Box`1[[System.__Canon, System.Private.CoreLib]].Map[[System.Int32, System.Private.CoreLib]]()',
    'Shop.Box.Map',
  ],
  ['Shop.<Cart>F0A1B2C3__Helper.Run()', 'Shop.Helper.Run'],
  ['Shop+pay@12-3.Invoke(Int32)', 'Shop.pay.Invoke'],
  ['Tests.adds (to a [full cart)(Int32)', 'Tests.adds (to a [full cart)'],
])('names %s as %s', (method, plain) => expect(plainMethodName(method)).toBe(plain));

it.each([
  ['System.Byte[]', 'System.Byte[]'],
  ['Shop.Cache<System.Int32>+Shard<Shop.Box<System.String>>.items', 'Shop.Cache.Shard.items'],
  ['Shop.Cart+<Pay>d__5.<items>5__2', 'Shop.Cart.Pay.items'],
  ['Program+<>c__DisplayClass0_1.orders', 'Program.orders'],
])('names the holder %s as %s', (member, plain) => expect(plainMemberName(member)).toBe(plain));

describe.skipIf(!hasDotnet)('the signature', () => {
  it('is made of the kind, the types and the top frames', async () => {
    expect(await signatureOf('unhandled')).toBe(
      'unhandled-exception Exceptions.OrderException from System.FormatException at Exceptions.Program.Fail < Exceptions.Program.Parse',
    );
  });

  // Each run has its process id in the message, and enters the recursion at another depth.
  it.each([
    ['unhandled', 'main@8.0'],
    ['async-void', 'async-void@8.0'],
    ['failfast', 'failfast@8.0'],
    ['overflow', 'overflow@8.0'],
    ['oom', 'oom+mini'],
  ])('is the same for %s and %s', async (one, other) => {
    expect(await signatureOf(other)).toBe(await signatureOf(one));
  });

  it('is the same with and without PDBs', async () => {
    expect((await triageDump(freshFixture('exceptions-null').path)).signature).toBe(await signatureOf('null'));
  });

  it('is the same when the JIT has inlined the top frames', async () => {
    expect(await sosText(freshFixture('exceptions-inlined-optimised').path, 'pe')).not.toMatch(/Validate|Charge/);
    expect(await signatureOf('inlined-optimised')).toBe(await signatureOf('inlined'));
  });

  it('differs between bugs, also of one kind and type', async () => {
    const modes = [
      ...['unhandled', 'async-void', 'aggregate', 'null', 'initializer', 'inlined', 'finalizer', 'oom-survived'],
      ...['failfast', 'failfast-exception', 'debug-assert', 'oom', 'oom-too-long', 'segv', 'wild', 'abort'],
      ...['overflow', 'alive', 'killed'],
    ];
    const signatures = [(await triageFixture('overflow')).signature];
    for (const mode of modes) signatures.push(await signatureOf(mode));
    expect(signatures).toEqual([...new Set(signatures)]);
  });
});
