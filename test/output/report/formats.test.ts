import { readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import fc from 'fast-check';
import { XMLParser, XMLValidator } from 'fast-xml-parser';
import { marked } from 'marked';
import { beforeAll, describe, expect, it } from 'vitest';
import { FINDINGS } from '../../../src/triage/findings/registry.js';
import { stackSection } from '../../../src/triage/framework/description.js';
import { markdownBlock, markdownCode, markdownText } from '../../../src/output/escape.js';
import { junitReport } from '../../../src/output/report/junit.js';
import { markdownReport } from '../../../src/output/report/markdown.js';
import { REPORT_FORMATS } from '../../../src/output/report/write-report.js';
import { hasDotnet } from '../../support/dotnet.js';
import { type FreshFixture, freshFixture } from '../../support/fixtures.js';
import { scratchFolder } from '../../support/dump-builder-bytes.js';
import { runSos } from '../../support/run-sos.js';
import { hasWine } from '../../support/wine.js';

const MARKUP = '</script><img src=x onerror=alert(1)>]]><!-- `` ``` | **b** [l](x) "q"';
/** All that may not reach a terminal or a parser as it is. A lone surrogate would arrive as U+FFFD. */
const RAW = /[^\P{Cc}\n]|[\u2028\u202e\u200f\ufffd\ufffe]/u;

const schema = JSON.parse(readFileSync('schema/triage.schema.json', 'utf8'));
const validator = (given: object) =>
  new Ajv({ allErrors: true, allowUnionTypes: true, strictTypes: false }).compile(given);
const lists = ['testsuite', 'testcase'];
const parseXml = (xml: string) => {
  expect(XMLValidator.validate(xml)).toBe(true);
  const options = { ignoreAttributes: false, attributeNamePrefix: '', isArray: (name: string) => lists.includes(name) };
  return new XMLParser(options).parse(xml).testsuites;
};
const tagsOf = (html: string) => [...new Set(Array.from(html.matchAll(/<([!\w]+)/g), ([, tag]) => tag))].sort();
const shownText = (html: string) =>
  html
    .replace(/<[^>]*>/g, '')
    .replace(/&(lt|gt|quot|#39|amp);/g, (_, name) => ({ lt: '<', gt: '>', quot: '"', '#39': "'", amp: '&' })[name]);

it('leaves out of a stack the frames that only pass an exception on', () => {
  const methods = [
    'Shop.Cart.Pay()',
    'System.Runtime.ExceptionServices.ExceptionDispatchInfo.Throw()',
    'System.Runtime.CompilerServices.TaskAwaiter.ThrowForNonSuccess(System.Threading.Tasks.Task)',
    'Shop.Program.Main()',
  ];
  const frames = methods.map((method) => ({ method, module: null, file: null, line: null, isUserCode: false }));
  expect(stackSection('Thrown', frames)).toMatchObject([{ lines: [frames[0], frames[3]] }]);
});

describe('Markdown', () => {
  const signs = [...'\\`*_[]()<>&|~#!:@$ a', 'www.a.org', 'http://a.org', '&amp;', '```', '<b>'];
  const texts = fc.array(fc.constantFrom(...signs)).map((parts) => `a${parts.join('')}a`);

  it('shows any text as it is: in a line, as code and in a block', () => {
    fc.assert(
      fc.property(texts, (text) => {
        const shown = (markdown: string) => shownText(marked.parse(markdown) as string).trim();
        expect(tagsOf(marked.parse(markdownText(text)) as string)).toEqual(['p']);
        for (const markdown of [markdownText(text), markdownCode(text), markdownBlock([text], 'text')])
          expect(shown(markdown)).toBe(text);
      }),
      { seed: 1, numRuns: 300 },
    );
  });
});

describe.skipIf(!hasDotnet)('the report of a program with odd names and secrets', () => {
  let fixture: FreshFixture;
  const reports: Record<string, string> = {};
  const triage = async (...options: string[]) =>
    (await runSos(['triage', fixture.path, '--binaries', fixture.binaries, ...options])).stdout;

  beforeAll(async () => {
    fixture = freshFixture('reports');
    for (const format of REPORT_FORMATS) reports[format] = await triage('--format', format);
  });

  it('is of a dump that holds the secrets', () => {
    const dump = readFileSync(fixture.path);
    for (const secret of ['hush-environment', 'hush-argument']) expect(dump.includes(secret)).toBe(true);
    for (const secret of ['hush-key-7', 'hush-field-7', 'hush-data'])
      expect(dump.includes(secret, 0, 'utf16le')).toBe(true);
  });

  it.each(REPORT_FORMATS)('has in %s the message, and with --redact not even that', async (format) => {
    expect(reports[format]).toContain('told-outer');
    expect(reports[format]).not.toMatch(/hush|SHOP_TOKEN|product \d/);
    const redacted = await triage('--format', format, '--redact');
    expect(redacted).toContain('=Odd');
    expect(redacted).not.toMatch(/told-|hush/);
  });

  it.each(REPORT_FORMATS)('has in %s no raw control character', (format) => {
    // A quoted field of CSV may span lines.
    expect(format === 'csv' ? reports.csv.replaceAll('\r', '') : reports[format]).not.toMatch(RAW);
  });

  it('tells on the first screen what happened, where, and what to run', () => {
    const screen = reports.text.split('\n').slice(0, 24).join('\n');
    expect(screen).toMatch(/^ERROR: .*=Odd/m);
    expect(screen).toMatch(/Message: +=told-outer.*\\u001b\[31m\\u009b\\r\\n# line.*\\udc00\\0end$/m);
    expect(screen).toMatch(/Caused by: +System.FormatException: told-inner$/m);
    expect(screen).toMatch(/Your code: +Shop.Program.Main\(.*\) at \/src\/reports\/Program.cs:\d+$/m);
    expect(screen).toContain(`Run next:\n    sos ${fixture.path} --binaries ${fixture.binaries} `);
    expect(screen).toMatch(/Also found.*\n +error: Deadlock/);
  });

  it('gives the exact text in JSON and JSON lines', () => {
    const [crash, deadlock] = JSON.parse(reports.json).dumps[0].findings;
    expect(crash.exception.message).toBe(fixture.facts.message);
    // Reflection puts a backslash before the signs of its own syntax.
    expect(crash.exception.type.replaceAll('\\', '')).toBe(fixture.facts.typeName);
    expect(deadlock.threads.map(({ name }) => name)).toContain(fixture.facts.threadName);
    const rows = reports.jsonl.trimEnd().split('\n');
    expect(rows.map((row) => JSON.parse(row).message)).toEqual([fixture.facts.message, null, null]);
  });

  it('has no formula in CSV', () => {
    expect(reports.csv).toContain(`,"'=told-outer</script>`);
    expect(reports.csv).not.toMatch(/(^|,)"?=/m);
  });

  it('is valid JUnit, in which errors fail, and warnings with --fail-on warning', async () => {
    const { tests, failures, testsuite } = parseXml(reports.junit);
    expect([tests, failures]).toEqual(['3', '2']);
    const [crash, deadlock, leak] = testsuite[0].testcase;
    expect([crash.failure.type, deadlock.failure.type, leak.failure]).toEqual([
      'unhandled-exception',
      'deadlock',
      undefined,
    ]);
    expect(crash.failure['#text']).toContain(`=told-outer${MARKUP}`);
    expect(crash.file).toBe('/src/reports/Program.cs');
    expect(parseXml(await triage('--format', 'junit', '--fail-on', 'warning')).failures).toBe('3');
  });

  it('has in Markdown only its own markup', () => {
    const html = marked.parse(reports.markdown) as string;
    expect(tagsOf(html)).toEqual(['code', 'details', 'h2', 'h3', 'li', 'p', 'pre', 'strong', 'summary', 'ul']);
    for (const start of ['=told-outer', '=1+1']) expect(shownText(html)).toContain(start + MARKUP);
  });

  it('stays text in the other commands too', async () => {
    const commands = [
      '!pe -nested',
      '!clrthreads',
      '!threads',
      '!pstacks',
      '!dumpheap -stat',
      '!dumpheap -type Odd',
      '!syncblk',
    ];
    for (const format of ['text', 'json', 'jsonl', 'csv']) {
      const { stdout, stderr } = await runSos([fixture.path, '--format', format, ...commands]);
      expect(stdout).toContain('=Odd</script>');
      expect((format === 'csv' ? stdout.replaceAll('\r', '') : stdout) + stderr).not.toMatch(RAW);
      if (format === 'csv') expect(stdout).not.toMatch(/(^|,)"?=/m);
      if (format === 'jsonl') for (const line of stdout.trimEnd().split('\n')) JSON.parse(line);
    }
  });
});

describe.skipIf(!hasWine)('a report with every kind of finding', () => {
  const names = [
    'reports',
    'hangs',
    'fragments-pinned',
    'native-leak',
    'native-freed',
    ...['slow-downstream', 'http-pool', 'semaphore-async', 'worker-faulted'].map((fault) => `service-${fault}`),
    ...['assemblies', 'load-contexts', 'threads', 'sockets', 'exceptions'].map((leak) => `service-${leak}`),
    ...['failfast-exception', 'overflow', 'oom', 'segv'].map((how) => `exceptions-${how}`),
    'exceptions-unhandled+windows+full+first-chance',
  ];
  const { write } = scratchFolder();
  let report: any;

  beforeAll(async () => {
    const cut = write('cut.core', readFileSync(freshFixture('exceptions-oom').path).subarray(0, 1 << 20));
    const paths = [...names.map((name) => freshFixture(name).path), cut];
    report = JSON.parse((await runSos(['triage', ...paths, 'package.json', '--json', '--timed-out'])).stdout);
  });

  it('fits the schema, which describes each kind', () => {
    const kinds = report.dumps.flatMap(({ findings = [] }) => findings.map(({ kind }) => kind));
    // Only a running process has these, so test/triage/two-looks.test.ts holds them against the schema.
    kinds.push('spinning-thread', 'stuck-thread');
    expect(new Set(kinds)).toEqual(new Set(FINDINGS.map(({ kind }) => kind)));
    expect(Object.keys(schema.definitions)).toEqual(expect.arrayContaining(kinds));
    const validate = validator(schema);
    validate(report);
    expect(validate.errors).toBeNull();
  });

  it('has no key that the schema leaves out', () => {
    const keysOf = (value: any, within: (object: any) => object): string[] =>
      value && typeof value === 'object'
        ? [
            ...(Array.isArray(value) ? [] : Object.keys(within(value))),
            ...Object.values(value).flatMap((part) => keysOf(part, within)),
          ]
        : [];
    const described = new Set(keysOf(schema, ({ properties = {} }) => properties));
    expect([...new Set(keysOf(report, (object) => object))].filter((key) => !described.has(key))).toEqual([]);
  });

  it('does not fit it without its evidence', () => {
    const spoiled = structuredClone(report);
    delete spoiled.dumps[0].findings[0].exception;
    expect(validator(schema)(spoiled)).toBe(false);
  });

  it('has each finding in JUnit and Markdown', () => {
    const titles = report.dumps.flatMap(({ findings = [] }) => findings.map(({ title }) => title));
    const { testsuite, errors } = parseXml(junitReport(report));
    expect([testsuite.length, errors]).toEqual([names.length + 2, '1']);
    expect(
      testsuite.flatMap(({ testcase }) => testcase).filter(({ failure, 'system-out': out }) => failure || out),
    ).toHaveLength(titles.length);
    // Markdown shows one dump of each signature, and the idle services time out alike.
    const shown = report.dumps.filter(
      ({ signature }, index) => report.dumps.findIndex((dump) => dump.signature === signature) === index,
    );
    const shownCount = shown.flatMap(({ findings = [] }) => findings).length;
    expect((marked.parse(markdownReport(report)) as string).match(/<h3>/g)).toHaveLength(shownCount);
  });
});
