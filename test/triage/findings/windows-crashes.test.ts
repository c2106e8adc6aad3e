// Triage of the dumps that createdump.exe and a debugger write on Windows. CI has time for .NET 10 only.
import { describe, expect, it } from 'vitest';
import { freshFixture } from '../../support/fixtures.js';
import { isExhaustive } from '../../support/needs.js';
import { sosJson } from '../../support/run-sos.js';
import { endingLine, triageFixture } from '../../support/triage.js';
import { hasWine } from '../../support/wine.js';

const VERSIONS = isExhaustive ? ['8.0', '9.0', '10.0', '11.0'] : ['10.0'];
const WILD_ADDRESS = '0x7abc0000';

describe.skipIf(!hasWine).each(VERSIONS)('a crash of .NET %s on Windows', (version) => {
  const named = (mode: string, ...variants: string[]) =>
    [`exceptions-${mode}@${version}`, 'windows', 'full', ...variants].join('+');

  it('opens on the thread whose exception nothing caught', async () => {
    const { errors, unchecked, facts } = await triageFixture(named('unhandled'));
    expect(errors).toMatchObject([{ kind: 'unhandled-exception', threads: [{ osId: facts.threads.last }] }]);
    expect(unchecked).toEqual([]);
    const { exceptions } = await sosJson(freshFixture(named('unhandled')).path, 'pe');
    expect(exceptions[0]).toMatchObject({ type: 'Exceptions.OrderException', message: 'order 42 failed' });
  });

  it('gives the address and the module of an access violation in native code', async () => {
    const { errors } = await triageFixture(named('segv'));
    const fault = { name: 'EXCEPTION_ACCESS_VIOLATION', faultAddress: WILD_ADDRESS, module: 'ucrtbase.dll' };
    expect(errors).toMatchObject([{ kind: 'native-crash', ...fault, location: { line: endingLine('segv') } }]);
  });

  it('gives the limit under which memory ran out', async () => {
    const { errors } = await triageFixture(named('oom'));
    expect(errors).toMatchObject([
      { kind: 'out-of-memory', limitBytes: 0x200_0000, location: { line: endingLine('oom') } },
    ]);
  });

  it('finds the recursion that used up the stack', async () => {
    const { errors, facts } = await triageFixture(`windows-overflow@${version}`);
    const cycle = [{ method: 'Windows.Crashes.Descend(Int32)' }];
    expect(errors).toMatchObject([{ kind: 'stack-overflow', cycle, threads: [{ osId: facts.osId }] }]);
  });

  it('does not call an exception at its first chance a crash', async () => {
    const { errors, findings } = await triageFixture(named('unhandled', 'first-chance'));
    expect(errors).toEqual([]);
    expect(findings).toMatchObject([
      { kind: 'first-chance-exception', type: 'System.FormatException', exception: { message: 'bad digit' } },
    ]);
  });

  describe.skipIf(!isExhaustive)('in rarer ways (needs SOS_TEST_EXHAUSTIVE=1)', () => {
    it('finds a fault on a thread that the runtime does not know', async () => {
      const { errors, facts } = await triageFixture(`windows-native-thread@${version}`);
      const threads = [{ osId: facts.osId, managedId: null }];
      expect(errors).toMatchObject([{ kind: 'native-crash', faultAddress: facts.address, threads }]);
    });

    it('tells the two chances of a null reference apart', async () => {
      const [type, location] = ['System.NullReferenceException', { line: endingLine('null') }];
      const { findings } = await triageFixture(named('null', 'first-chance'));
      expect(findings).toMatchObject([{ kind: 'first-chance-exception', type, exception: null, location }]);
      const { errors } = await triageFixture(named('null', 'second-chance'));
      expect(errors).toMatchObject([{ kind: 'unhandled-exception', exception: { type }, location }]);
    });
  });
});
