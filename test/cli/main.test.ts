import { describe, expect, it, vi } from 'vitest';
import { committedDac, damagedForDac } from '../support/dac.js';
import { parseAddresses, parseStatRows } from '../support/dotnet-dump-tables.js';
import { committedFixture } from '../support/fixtures.js';
import { runSos, sosText } from '../support/run-sos.js';

const { path, gzipPath, facts, answer } = committedFixture('objects');
const gen2 = `${answer('dumpheap -gen gen2 -short').trim()}\n`;
const loh = `${answer('dumpheap -gen loh -short').trim()}\n`;
const done = (stdout: string) => ({ status: 0, stdout, stderr: '' });

describe('the command line', () => {
  it.each([
    [[path, '!dumpheap', '-gen', '2', '-short']],
    [[path, 'dumpheap', '-gen', '2', '-short']],
    [[path, '!dumpheap -gen 2 -short']],
    [[path, '!DumpHeap', '-GEN', 'Gen2', '--Short']],
    [['--engine', 'builtin', path, 'dh', '--no-progress', '-gen=2', '--format=text', '-short']],
    [[path, '-c', 'dh -gen 2 -short']],
    [['--command=dh -gen 2 -short', path, '-c', 'exit']],
    [['analyze', '-c=dh -gen 2 -short', '--', path]],
    [['analyze', path, '--c', 'dh -gen 2 -short']],
    [['analyze', path, '-c!dh -gen 2 -short']],
    [['analyze', path, '--command="dh -gen 2 -short"']],
    [['--json', path, '--FORMAT', 'csv', 'dh -gen 2 -short --format text']],
    [[gzipPath, 'dh -gen 2 -short -noprogress']],
    [
      [
        'analyze',
        path,
        '-c',
        'setsymbolserver -disable',
        '--command',
        'dumpheap -gen gen2 -short',
        '-c',
        'exit',
        '-c',
        'threads',
      ],
    ],
  ])('takes form %#', async (argv) => {
    expect(await runSos(argv)).toEqual(done(gen2));
  });

  it('runs a chain of commands in order', async () => {
    expect(await runSos([path, '!dh', '-gen', '2', '-short', '!dh -gen loh -short'])).toEqual(done(gen2 + loh));
  });

  it('goes on after a command that fails, and ends with status 1', async () => {
    expect(await runSos([path, '!do 8', '!dh -gen 2 -short'])).toEqual({
      status: 1,
      stdout: gen2,
      stderr: expect.stringContaining('0x8 is not an object'),
    });
  });

  it('takes addresses in every spelling', async () => {
    const digits = facts.objects.everything.address.slice(2).padStart(16, '0');
    const expected = await sosText(path, `gcwhere ${facts.objects.everything.address}`);
    for (const spelling of [digits, digits.toUpperCase(), `0X${digits}`, `${digits.slice(0, 8)}\`${digits.slice(8)}`]) {
      expect(await runSos([path, 'gcwhere', spelling])).toEqual(done(expected));
    }
  });

  it.each([
    [[], 'name a dump'],
    [['!dumpheap', path], 'the dump comes first'],
    [['dumpheap', '-stat', path], 'the dump comes first: sos <dump> dumpheap'],
    [['clrstack'], 'the dump comes first'],
    [['triag', path], 'Did you mean triage?'],
    [['Triage', path], 'Did you mean triage?'],
    [['analyse', path], 'Did you mean analyze?'],
    [['version'], 'Did you mean --version?'],
    [[path, 'diff', path], 'diff comes first: sos diff <before> <after>'],
    [[path, '~3s'], '"thread <n>" chooses one'],
    [[path, 'dumphep'], 'Did you mean dumpheap?'],
    [[path, '!threads', '!dumpheap', '-shrot'], 'Did you mean -short?'],
    [[path, '--fromat', 'json', 'threads'], 'Did you mean --format?'],
    [[path, '--format', 'xml', 'threads'], 'text, json, jsonl, csv'],
    [[path, 'dumpheap', '-gen', '7'], '-gen: "7" is not one of'],
    [[path, 'dumpheap', '-type'], '-type needs a value'],
    [[path, 'dumpheap', '-stat', '-stat'], '-stat is given twice'],
    [[path, 'dumpobj'], '<object> is missing'],
    [[path, 'dumpobj', 'xyz'], 'is not an address in hex'],
    [[path, 'dumpheap -type "open'], 'a quote is not closed'],
    [['analyze'], 'analyze needs a dump'],
    [[path, '-c'], '-c needs a value'],
    [[path, 'dh', '-type', 'Gr\ufffd\ufffde'], 'legacy code page'],
  ])('refuses wrong usage %#, with status 2, before any command runs', async (argv, message) => {
    const { status, stdout, stderr } = await runSos(argv);
    expect([status, stdout]).toEqual([2, '']);
    expect(stderr).toContain(message);
    expect(stderr.trimEnd().split('\n').length).toBeLessThanOrEqual(2);
  });

  it.each(['no-such.dmp', 'dump', 'package.json', 'src'])('cannot open %s, with status 3', async (file) => {
    expect(await runSos([file, 'threads'])).toEqual({
      status: 3,
      stdout: '',
      stderr: expect.stringMatching(new RegExp(`^sos: error: .*${file}.*\n$`)),
    });
  });

  it('shows a stack trace only with SOS_DEBUG=1', async () => {
    expect((await runSos([path, 'do 8'])).stderr).not.toContain(' at ');
    expect((await runSos([path, 'do 8'], { environment: { SOS_DEBUG: '1' } })).stderr).toContain('    at ');
  });
});

describe('stdin', () => {
  const script = 'dh -gen 2 -short\r\n\r\n# a comment\r\n!DH -gen loh -short\r\nexit\r\nthreads\r\n';

  it.each([
    ['UTF-8', Buffer.from(script)],
    ['UTF-8 with a mark', Buffer.from(`\ufeff${script}`)],
    ['UTF-16', Buffer.from(`\ufeff${script}`, 'utf16le')],
    ['big-endian UTF-16', Buffer.from(`\ufeff${script}`, 'utf16le').swap16()],
  ])('holds a command per line, in %s', async (_, stdin) => {
    expect(await runSos([path], { stdin })).toEqual(done(gen2 + loh));
  });

  it('refuses a command in a legacy code page, but not a comment', async () => {
    const stdin = Buffer.from('# Größe\ndh -type Größe -short\ndh -gen 2 -short', 'latin1');
    expect(await runSos([path], { stdin })).toEqual({
      status: 2,
      stdout: gen2,
      stderr: expect.stringMatching(/^[^\n]*legacy code page.*: dh -type Gr.*\n.*Save the script as UTF-8.*\n$/),
    });
  });

  it('follows the commands of analyze', async () => {
    expect(await runSos(['analyze', path, '-c', 'dh -gen 2 -short'], { stdin: 'dh -gen loh -short' })).toEqual(
      done(gen2 + loh),
    );
  });

  it('holds addresses for -, and a bad one does not stop the rest', async () => {
    const [first, second] = facts.groups.gen2.addresses;
    const { status, stdout } = await runSos([path, 'do', '-', '--format', 'jsonl'], {
      stdin: `${first}\n8\n${second}\n`,
    });
    expect(
      stdout
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line).address),
    ).toEqual([first, second]);
    expect(status).toBe(1);
  });

  it('cannot hold both commands and addresses', async () => {
    expect(await runSos([path], { stdin: 'do -\n' })).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('because it holds commands'),
    });
  });
});

describe('formats', () => {
  const expected = parseStatRows(answer('dumpheap -type Gen1Item')).map(({ methodTable, count, totalSize, name }) => ({
    methodTable: `0x${methodTable.toString(16)}`,
    count,
    totalSize,
    type: name,
  }));
  const stat = (format: string) => sosText(path, 'dumpheap -stat -type Gen1Item', '--format', format);

  it('give the same rows', async () => {
    expect(JSON.parse(await stat('json'))).toMatchObject({ command: 'dumpheap', statistics: expected });
    expect(await stat('jsonl')).toBe(expected.map((row) => `${JSON.stringify(row)}\n`).join(''));
    expect(await stat('csv')).toBe(
      ['methodTable,count,totalSize,type,context', ...expected.map((row) => `${Object.values(row).join()},`), ''].join(
        '\n',
      ),
    );
  });

  it('follow the last of --json and --format', async () => {
    const statWith = (...options: string[]) => sosText(path, 'dumpheap -stat -type Gen1Item', ...options);
    expect(await statWith('--json', '--format', 'csv')).toBe(await stat('csv'));
    expect(await statWith('--json', '--format', 'csv', '--json')).toBe(await stat('json'));
  });

  it('list addresses as 0x strings', async () => {
    const { objects } = JSON.parse(await sosText(path, 'dumpheap -gen 2 -short', '--json'));
    expect(objects).toEqual(parseAddresses(gen2).map((address) => ({ address: `0x${address.toString(16)}` })));
  });
});

describe('a terminal', () => {
  async function slowRun(argv: string[], options: Parameters<typeof runSos>[1]) {
    let now = 0;
    const clock = vi.spyOn(Date, 'now').mockImplementation(() => (now += 1000));
    return runSos([path, 'dumpheap -stat', ...argv], options).finally(() => clock.mockRestore());
  }

  it('gets progress during long work, which is then erased', async () => {
    const { stderr } = await slowRun([], { isTerminal: { error: true } });
    expect(stderr).toMatch(/Walking the heap: \d+%/);
    expect(stderr.endsWith('\r\x1b[K')).toBe(true);
    expect((await slowRun(['--no-progress'], { isTerminal: { error: true } })).stderr).toBe('');
    expect((await slowRun([], {})).stderr).toBe('');
  });

  it('gets colour, unless NO_COLOR is set', async () => {
    expect((await runSos([path, 'dh -stat'], { isTerminal: { out: true } })).stdout).toContain('\x1b[1mStatistics:');
    expect(
      (await runSos([path, 'dh -stat'], { isTerminal: { out: true }, environment: { NO_COLOR: '1' } })).stdout,
    ).not.toContain('\x1b');
  });
});

describe('help', () => {
  it('needs no dump, and tells the flags that the parser takes', async () => {
    expect((await runSos(['help'])).stdout).toMatch(/dumpheap, dh +List the objects/);
    expect((await runSos(['help', 'dh'])).stdout).toMatch(/-gen GEN +Only this generation/);
    expect(await runSos([path, 'dumpheap', '--help'])).toEqual(await runSos(['help', 'dumpheap']));
    expect((await runSos(['--help'])).stdout).toContain('--engine auto|builtin|dac');
  });
});

describe.skipIf(!committedDac)('a DAC that fails', () => {
  it.each([
    ['crash', 'dumpheap -stat', /the DAC crashed \(SIGSEGV\) in types\.name/],
    ['hang', 'clrmodules', /the DAC hung .* in modules\.list/],
  ])('is reported after a %s, and the next command runs', async (fault, command, message) => {
    const damaged = await damagedForDac({ [fault]: true });
    const run = await runSos([damaged.path, '--engine', 'dac', command, '!dumpheap -gen 2 -short'], {
      environment: { SOS_DAC_TIMEOUT_MS: '5000' },
    }).finally(damaged.remove);
    expect(run).toEqual({ status: 1, stdout: gen2, stderr: expect.stringMatching(message) });
  });
});
