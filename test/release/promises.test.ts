// What the last release offered must still be there. `node scripts/pin-release.mjs <checkout>` writes the baselines.
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../support/dotnet.js';
import { hasNamespaces } from '../support/namespaces.mjs';
import { brokenDeclarations } from './surface/declarations.mjs';
import { brokenForms, formsOf } from './surface/flags.mjs';
import { keysOnCommittedDumps, keysOnFreshDumps } from './surface/invocations.mjs';
import { brokenKeys } from './surface/keys.mjs';
import { programIn } from './surface/program.mjs';
import { brokenSchema } from './surface/schema.mjs';

const read = (path: string) => JSON.parse(readFileSync(path, 'utf8'));
const baseline = (file: string) => `test/release/baseline/${file}`;
const sos = programIn('.');

describe('this build keeps, of the last release,', () => {
  it('every command, alias, flag and argument', () => {
    expect(brokenForms(read(baseline('forms.json')), formsOf(sos))).toEqual([]);
  });

  it('every JSON key and CSV column that committed dumps show', { timeout: 900_000 }, async () => {
    expect(brokenKeys(read(baseline('keys.json')), await keysOnCommittedDumps(sos))).toEqual([]);
  });

  describe.skipIf(!hasDotnet)('on fresh dumps and a running process,', { timeout: 900_000 }, () => {
    let keys: ReturnType<typeof keysOnFreshDumps> | undefined;
    async function breaksOf(isWanted: (subject: string) => boolean) {
      const released = Object.entries(read(baseline('keys-on-fresh-dumps.json'))).filter(([name]) => isWanted(name));
      return brokenKeys(Object.fromEntries(released), await (keys ??= keysOnFreshDumps(sos)));
    }
    const isPs = (subject: string) => subject.startsWith('sos ps ');

    it('every other JSON key and CSV column', async () => {
      expect(await breaksOf((subject) => !isPs(subject))).toEqual([]);
    });

    it.skipIf(!hasNamespaces)('every JSON key and CSV column of sos ps', async () => {
      expect(await breaksOf(isPs)).toEqual([]);
    });
  });

  it('the schema of triage', () => {
    expect(brokenSchema(read(baseline('triage.schema.json')), read('schema/triage.schema.json'))).toEqual([]);
  });

  it("the library's declarations", () => {
    expect(brokenDeclarations(baseline('library.d.ts'), read('package.json').types)).toEqual([]);
  });
});
