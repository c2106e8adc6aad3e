// Triage. Both programs hang in a deadlock while other threads are inside catch blocks; one dump of Shop is of its crash.
import { describe, expect, it } from 'vitest';
import type { MatrixEntry } from './harness.js';

const HANG_OF_STACKS = 'deadlock in Stacks.Locks.TakeBoth < Stacks.Locks.StartAll';
const HANG_OF_SHOP = 'deadlock in Shop.Program.Transfer < Shop.Program.Deadlock';
const CRASH_OF_SHOP =
  'unhandled-exception Shop.CheckoutException from System.FormatException at Shop.Program.Parse < Shop.Program.Main';

export function triage(entry: MatrixEntry): void {
  describe('triage', () => {
    async function triageOf(fixture: string) {
      const { status, stdout } = await entry.dump(fixture).run('triage', '--json');
      const [dump] = JSON.parse(stdout).dumps;
      const [os, arch] = [entry.platform.startsWith('win') ? 'windows' : 'linux', entry.platform.split('-').at(-1)];
      expect(dump.runtime).toMatchObject({ os, arch });
      if (entry.hasHeap) expect(parseInt(dump.runtime.version)).toBe(entry.major);
      return { ...dump, status, errors: dump.findings.filter(({ severity }) => severity === 'error') };
    }
    const namesIn = ({ threads }) => threads.map(({ name }) => name).sort();

    if (entry.source === 'foreign') {
      it('gives Shop the signature that it has on every platform', async () => {
        const { errors, signature, status } = await triageOf('shop');
        const isCrash = entry.kind === 'crash';
        expect(errors.map(({ kind }) => kind)).toEqual([...(isCrash ? ['unhandled-exception'] : []), 'deadlock']);
        expect(namesIn(errors.at(-1))).toEqual(['billing', 'shipping']);
        expect([signature, status]).toEqual([isCrash ? CRASH_OF_SHOP : HANG_OF_SHOP, 0]);
      });
    } else if (entry.hasHeap) {
      it('finds the deadlock, and no crash', async () => {
        const { errors, signature, unchecked } = await triageOf('stacks');
        expect(errors.map(({ kind }) => kind)).toEqual(['deadlock']);
        expect(namesIn(errors[0])).toEqual(['audit', 'billing']);
        expect([signature, unchecked]).toEqual([HANG_OF_STACKS, []]);
      });
    } else {
      it('finds no crash, and says that the heap was not checked', async () => {
        const { errors, unchecked, status } = await triageOf('stacks');
        expect(errors.filter(({ kind }) => kind !== 'deadlock')).toEqual([]);
        expect(unchecked).toContainEqual(expect.stringMatching(/leaks.*no whole heap/));
        expect(status).toBe(4);
      });
    }

    if (entry.shows !== 'version') return;
    it('finds FailFast, with one signature on every version', async () => {
      const { errors, signature } = await triageOf('exceptions-failfast');
      expect(errors).toMatchObject([{ kind: 'failfast', message: entry.dump('exceptions-failfast').facts.reason }]);
      expect(signature).toBe('failfast at Exceptions.Program.End < Exceptions.Program.Main');
    });
  });
}
