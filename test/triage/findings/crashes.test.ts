import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { committedFixture, freshFixture } from '../../support/fixtures.js';
import { foreignDump } from '../../support/foreign.js';
import { hasKernelCores } from '../../support/kernel-cores.js';
import { runSos } from '../../support/run-sos.js';
import { hasShared } from '../../support/shared.js';
import { endingLine, triageDump, triageFixture } from '../../support/triage.js';

const MEGABYTE = 1 << 20;

/** The only error of a mode of the `exceptions` program. */
async function crashOf(mode: string, kind: string) {
  const { errors, facts } = await triageFixture(`exceptions-${mode}`);
  expect(errors.map((error) => error.kind)).toEqual([kind]);
  return { ...errors[0], facts };
}

const at = (method: string, mode: string) => ({
  method: expect.stringContaining(method),
  file: expect.stringMatching(/Endings\.cs$/),
  line: endingLine(mode),
  isUserCode: true,
});

const chainOf = ({ type, message, inner }) => [`${type}: ${message}`, ...inner.flatMap(chainOf)];
const withoutException = (dump) => delete dump.exception;

describe.skipIf(!hasDotnet)('unhandled-exception', () => {
  it('has the chain, the thread, and the frames that the program saw in an equal exception', async () => {
    const { exception, threads, location, title, facts } = await crashOf('unhandled', 'unhandled-exception');
    const twin = facts.exceptions.inner;
    expect(chainOf(exception)).toEqual(chainOf(twin));
    expect(exception.inner[0].inner[0].frames.map(({ line }) => line)).toEqual(
      twin.inner[0].inner[0].frames.map(({ line }) => line),
    );
    expect(location).toMatchObject({ method: 'Exceptions.Program.Wrap()', line: twin.frames[0].line });
    expect(threads).toMatchObject([{ osId: facts.threads.last, name: 'last' }]);
    expect(title).toBe('Unhandled Exceptions.OrderException in Exceptions.Program.Wrap');
  });

  it.each([
    ['async-void', 'Exceptions.OrderException', '<Notify>', 'async-void'],
    ['null', 'System.NullReferenceException', 'Measure', 'null'],
    ['initializer', 'System.TypeInitializationException', 'Measure', 'null'],
    ['inlined-optimised', 'System.ArgumentException', 'Validate', 'inlined'],
  ])('finds the line that threw in mode %s', async (mode, type, method, line) => {
    expect(await crashOf(mode, 'unhandled-exception')).toMatchObject({
      exception: { type },
      location: at(method, line),
    });
  });

  it('names the parameter of an ArgumentException, as its Message does', async () => {
    const { exception } = await crashOf('inlined-optimised', 'unhandled-exception');
    expect(exception.message).toMatch(/ is negative \(Parameter 'amount'\)$/);
  });

  it('has every child of an AggregateException', async () => {
    const { exception } = await crashOf('aggregate', 'unhandled-exception');
    expect(exception.inner.map(({ type }) => type).sort()).toEqual([
      'System.FormatException',
      'System.NullReferenceException',
    ]);
  });

  it('is found in a living process that hangs in its UnhandledException handler', async () => {
    expect((await crashOf('handler', 'unhandled-exception')).exception.message).toBe('bad digit');
  });
});

describe.skipIf(!hasShared)('the Windows crash', () => {
  it.each([
    ['with', undefined],
    ['without', withoutException],
  ])('is an unhandled exception %s the exception stream', async (_, alter) => {
    const { errors } = await triageDump(foreignDump('shop-10.0-win-x64-crash.dmp').path, [], alter);
    expect(errors.map(({ kind }) => kind)).toEqual(['unhandled-exception', 'deadlock']);
    expect(errors[0].exception).toMatchObject({
      type: 'Shop.CheckoutException',
      message: 'order 7 could not be paid',
      inner: [{ type: 'System.FormatException' }],
    });
  });
});

describe.skipIf(!hasDotnet)('failfast', () => {
  it.each([
    ['failfast', false, null],
    ['failfast-exception', false, { type: 'Exceptions.OrderException' }],
    ['assert', true, null],
  ])('has the message and the caller in mode %s', async (mode, isAssertion, exception) => {
    const { facts, ...finding } = await crashOf(mode, 'failfast');
    const caller = { method: 'Exceptions.Program.End(System.String)' };
    expect(finding).toMatchObject({ message: facts.reason, isAssertion, exception, caller, location: caller });
    expect(finding.title).not.toContain('ledger');
  });

  it('points at a Debug.Assert', async () => {
    const caller = at('Check', 'debug-assert');
    expect(await crashOf('debug-assert', 'failfast')).toMatchObject({ message: 'nothing is stored', caller });
  });
});

describe.skipIf(!hasDotnet)('stack-overflow', () => {
  it('shows the cycle once', async () => {
    const { errors, facts } = await triageFixture('overflow');
    expect(errors).toMatchObject([{ kind: 'stack-overflow', threads: [{ name: 'parser' }] }]);
    const [{ cycle, repeats, depth, threads }] = errors;
    expect(cycle.map(({ method }) => /(\w+)\(/.exec(method)![1]).sort()).toEqual(facts.cycle.toSorted());
    expect(depth - repeats * cycle.length).toBeLessThan(10);
    expect(threads[0].frames.length).toBeLessThan(15);
  });

  it('finds the user in a cycle that passes through the framework', async () => {
    const { cycle } = await crashOf('overflow', 'stack-overflow');
    expect(cycle).toContainEqual(expect.objectContaining(at('Visit(', 'overflow')));
    expect(cycle).toContainEqual(expect.objectContaining({ module: 'System.Linq.dll', isUserCode: false }));
  });
});

describe.skipIf(!hasDotnet)('out-of-memory', () => {
  it.each([
    ['oom', 32, 'System.OutOfMemoryException'],
    ['oom-wrapped', 48, 'System.AggregateException'],
  ])('has the limit, the request and the types in mode %s', async (mode, limit, type) => {
    const finding = await crashOf(mode, 'out-of-memory');
    expect(finding).toMatchObject({ limitBytes: limit * MEGABYTE, exception: { type }, location: at('Fill', 'oom') });
    expect(finding.requestedBytes / MEGABYTE).toBeCloseTo(1, 3);
    expect(finding.types[0].type).toBe('System.Int64[]');
    expect(finding.types[0].bytes).toBeGreaterThan(0.75 * finding.limitBytes);
  });

  it('does not take an earlier failure for the request', async () => {
    const location = at('Oversize', 'oom-too-long');
    expect(await crashOf('oom-too-long', 'out-of-memory')).toMatchObject({ requestedBytes: null, location });
  });

  it('does not take the few objects of a mini dump for the heap', async () => {
    expect(await crashOf('oom+mini', 'out-of-memory')).toMatchObject({ heapBytes: null, types: [] });
  });

  it('is not the cause of a crash after the program survived it', async () => {
    expect((await crashOf('oom-survived', 'unhandled-exception')).exception.type).toBe('System.FormatException');
  });
});

describe.skipIf(!hasDotnet)('native-crash', () => {
  const segv = { name: 'SIGSEGV', code: '0xb', faultAddress: '0x7abc0000' };
  const libc = expect.stringMatching(/^libc\./);

  it('has the signal, the address, the module and the managed caller', async () => {
    expect(await crashOf('segv', 'native-crash')).toMatchObject({
      ...segv,
      module: libc,
      caller: at('Scribble', 'segv'),
    });
  });

  it.skipIf(!hasKernelCores)('has the same in a kernel core', async () => {
    const caller = at('Scribble', 'segv');
    expect(await crashOf('segv+kernel', 'native-crash')).toMatchObject({ ...segv, module: libc, caller });
  });

  it('tells of the wild pointer of managed code, not of the abort that followed', async () => {
    expect(await crashOf('wild', 'native-crash')).toMatchObject({
      ...segv,
      module: null,
      caller: at('Wander', 'wild'),
    });
  });

  it('does not blame an abort on the exception that is being caught', async () => {
    const finding = await crashOf('abort', 'native-crash');
    expect(finding).toMatchObject({ name: 'SIGABRT', faultAddress: null, caller: at('AbortInCatch', 'abort') });
    expect(finding.nativeFrames.at(-1).method).toBe('abort');
  });
});

describe('a process that has not crashed', () => {
  it('gives no crash for threads in catch blocks, filters and finally blocks', async () => {
    expect((await triageDump(committedFixture('stacks').path)).errors.map(({ kind }) => kind)).toEqual(['deadlock']);
  });

  it.skipIf(!hasDotnet).each([
    ['is deep in a recursion and catches a StackOverflowException', 'exceptions-alive'],
    ['has survived an OutOfMemoryException', 'roots-oom'],
    ['was sent a SIGABRT', 'exceptions-killed'],
  ])('gives no error if it %s', async (_, fixture) => {
    expect((await triageFixture(fixture)).errors).toEqual([]);
  });

  it.skipIf(!hasDotnet)('gives no finding at all for a large program', async () => {
    expect(await triageFixture('outside')).toMatchObject({ findings: [], unchecked: [], warnings: [] });
  });
});

it.skipIf(!hasDotnet).each(['unhandled', 'handler', 'failfast', 'overflow', 'oom', 'segv'])(
  'suggests commands that run in mode %s',
  async (mode) => {
    const { path, binaries } = freshFixture(`exceptions-${mode}`);
    const [{ next }] = (await triageFixture(`exceptions-${mode}`)).errors;
    const { status, stdout, stderr } = await runSos([path, '--binaries', binaries, next.join(' !')]);
    expect([status, stderr]).toEqual([0, '']);
    expect(stdout).toContain('Exceptions.Program.End');
  },
);
