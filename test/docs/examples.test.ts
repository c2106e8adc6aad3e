import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../support/dotnet.js';
import { committedFixture, freshFixture } from '../support/fixtures.js';
import { scratchFolder } from '../support/patched-dump.js';
import { runSos, sosText } from '../support/run-sos.js';
import { type Example, examplesOf, PAGES, pipelineOf } from './pages.js';

/** The fixture behind each dump that the pages name. */
const DUMPS: Record<string, string> = {
  'app.dmp': 'values',
  'hang.dmp': 'values',
  'leak.dmp': 'leaks-held',
  'before.dmp': 'leaks-before',
  'after.dmp': 'leaks-after',
  'native.dmp': 'native-leak',
  'fragments.dmp': 'fragments-pinned',
  'crash.dmp': 'exceptions-unhandled',
  'stubs.dmp': 'stubs',
};

const app = () => freshFixture(DUMPS['app.dmp']);

function folderOfDumps(): string {
  const folder = scratchFolder();
  copyFileSync(committedFixture('objects').gzipPath, join(folder, 'core.gz'));
  return folder;
}

/** What stands in for the other words that a reader would replace. */
const PLACEHOLDERS: Record<string, () => string | Promise<string>> = {
  './publish': () => app().binaries,
  'bin/Release': () => app().binaries,
  'crash-app': () => freshFixture(DUMPS['crash.dmp']).binaries,
  'TestResults/': folderOfDumps,
  dumps: folderOfDumps,
  'report.html': () => join(scratchFolder(), 'report.html'),
  'thread worker; clrstack -a': () => 'thread plain; clrstack -a',
  'thread worker; frame Checkout; print order.Buyer.Name': () => 'thread plain; frame Plain; print order.Buyer.Name',
  '7f006fc0a1d0': async () => (await sosText(app().path, 'dumpheap -type Values.OrderLine -short')).trim(),
  '7f3a33428078': () => freshFixture(DUMPS['stubs.dmp']).facts.stubs.counted.address,
};

const standIn = async (word: string) =>
  Object.hasOwn(DUMPS, word) ? freshFixture(DUMPS[word]).path : ((await PLACEHOLDERS[word]?.()) ?? word);

/** These need another program, another process or the network. */
const cannotRun = (line: string) => /^sos (run|debug|collect|ps)\b|--pid|--symbol-server/.test(line);
const needsDotnet = (line: string) => !line.includes(' dumps/') && !line.startsWith('sos help');

/** Without what differs from one dump of a program to the next: addresses, ids, the patch, and so the columns' widths. */
const comparable = (text: string) =>
  text
    .replace(/\b(0x[\da-f]+|[\da-f]{12,16})\b/gi, 'HEX')
    .replace(/(\.NET \d+\.\d+)\.\d+/g, '$1')
    .replace(/ +/g, ' ')
    .replace(/^ | $/gm, '')
    .trim();

function patternOf(shown: string): RegExp {
  const lines = comparable(shown).split('\n');
  const literal = (line: string) => `${line.replace(/[^\w ]/g, '\\$&')}\\n`;
  return new RegExp(`^${lines.map((line) => (line === '...' ? '(?:.*\\n)*?' : literal(line))).join('')}$`);
}

async function expectToRun({ line, shown }: Example): Promise<void> {
  let output = '';
  for (const [program, ...words] of pipelineOf(line)) {
    if (program === 'jq') {
      expect(JSON.parse(output)).toHaveProperty('command');
      continue;
    }
    expect(program).toBe('sos');
    const argv = await Promise.all(words.map(standIn));
    // The fixture's folder is gone, whereas a reader's program is still where the dump says.
    const binaries = words.includes('app.dmp') ? ['--binaries', app().binaries] : [];
    const { status, stdout, stderr } = await runSos([...argv, ...binaries], { stdin: output });
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    output = words.reduce((text, word, at) => (word in DUMPS ? text.replaceAll(argv[at], word) : text), stdout);
  }
  if (shown !== undefined) expect(`${comparable(output)}\n`).toMatch(patternOf(shown));
}

/** With --help, sos checks the options and the command's name, and runs nothing. */
async function expectToParse({ line }: Example): Promise<void> {
  const [[, ...words]] = pipelineOf(line);
  expect(await runSos(['--help', ...words])).toMatchObject({ status: 0, stderr: '' });
}

const pages = PAGES.map((page) => ({ page, examples: examplesOf(page) })).filter(({ examples }) => examples.length > 0);

describe.each(pages)('the examples of $page', ({ examples }) => {
  for (const example of examples) {
    if (cannotRun(example.line)) it(`parses ${example.line}`, () => expectToParse(example));
    else it.skipIf(!hasDotnet && needsDotnet(example.line))(`runs ${example.line}`, () => expectToRun(example));
  }
});

it.each(['README.md', 'docs/leak.md', 'docs/crash.md', 'docs/hang.md'])('%s shows output to check', (page) => {
  expect(examplesOf(page).filter(({ shown }) => shown)).not.toEqual([]);
});
