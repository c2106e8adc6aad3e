import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { FORMATS } from '../../../src/output/renderer.js';
import { REPORT_FORMATS } from '../../../src/output/report/write-report.js';
import { fitToShare, withoutSecrets } from '../../../src/triage/report/privacy.js';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { runSos } from '../../support/run-sos.js';

it.each([
  ['No reply from https://ann:hunter2@shop.test/a', 'No reply from https://***@shop.test/a'],
  ['GET /orders?token=hunter2&b=1 failed', 'GET /orders?*** failed'],
  ["Bad 'Host=db;Password=hunter 2;Port=5'", "Bad 'Host=db;Password=***;Port=5'"],
  ['Sent Bearer eyJhbGciOi.eyJzdWIi.c2ln', 'Sent Bearer ***'],
  ['Is ann@shop.test known? The password was wrong.', 'Is ann@shop.test known? The password was wrong.'],
])('shows the message %s as %s', (message, shown) => expect(withoutSecrets(message)).toBe(shown));

it('clears text from the heap at any depth, whoever forgot to', () => {
  const evidence = { inner: [{ host: 'db:5', route: 'a/{id}', pattern: 'a+', message: 'no', type: 'Shop.Cart' }] };
  expect(fitToShare(evidence, false)).toEqual(evidence);
  expect(fitToShare(evidence, true).inner).toEqual([
    { host: null, route: null, pattern: null, message: null, type: 'Shop.Cart' },
  ]);
});

describe.skipIf(!hasDotnet)('the reports of a service', () => {
  const heapTextsOf = ({ hosts, host, requests, pattern, exception }: any): string[] =>
    [...Object.values(hosts), host, ...requests.map(({ route }) => route), pattern, exception?.message].filter(Boolean);
  const expectNone = (text: string, wanted: string[]) =>
    expect(wanted.filter((each) => text.includes(each) || text.includes(JSON.stringify(each).slice(1, -1)))).toEqual(
      [],
    );

  // Text, JUnit and Markdown of every scenario come from the outline that HTML shows too.
  it.each([
    ['slow-downstream', REPORT_FORMATS],
    ...['db-pool', 'http-pool', 'lock', 'regex', 'worker-faulted', 'sockets'].map((name) => [name, ['json', 'html']]),
  ] as [string, string[]][])('hold no secret of %s, and with --redact no text of its heap', async (name, formats) => {
    const { path, binaries, facts } = freshFixture(`service-${name}`);
    const secrets = Object.values<string>(facts.secrets);
    const triage = async (...words: string[]) =>
      (await runSos(['triage', path, '--binaries', binaries, ...words])).stdout;
    for (const format of formats) {
      const [report, redacted] = [await triage('--format', format), await triage('--format', format, '--redact')];
      for (const text of [report, redacted]) expect(text).toContain(`service-${name}`);
      expectNone(report, secrets);
      expectNone(redacted, [...secrets, ...heapTextsOf(facts)]);
      if (format === 'json') for (const { route } of facts.requests) expect(report).toContain(route);
    }
  });

  it('are of a dump that holds the secrets', () => {
    const { path, facts } = freshFixture('service-db-pool');
    const dump = readFileSync(path);
    const isHeld = (secret: string) => dump.includes(secret, 0, 'utf16le') || dump.includes(secret);
    expect(Object.values<string>(facts.secrets).filter((secret) => !isHeld(secret))).toEqual([]);
  });

  it.each(FORMATS)('are as discreet in a diff, as %s', async (format) => {
    const { earlierPath, path, facts } = freshFixture('service-regex');
    const diff = async (...words: string[]) =>
      (await runSos(['diff', earlierPath!, path, '--format', format, ...words])).stdout;
    const report = await diff();
    if (format === 'text') expect(report).toContain(facts.pattern);
    expectNone(report, Object.values(facts.secrets));
    expectNone(await diff('--redact'), heapTextsOf(facts));
  });
});
