import { linkSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { committedFixture } from '../../support/fixtures.js';
import { patchedDump, scratchFolder } from '../../support/patched-dump.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';

const rowsOf = (text: string) =>
  text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
const addressesOf = (rows: any[]) => rows.map(({ address }) => address);

function scratchFile(name: string, content: string | Uint8Array = ''): string {
  const path = join(scratchFolder(), name);
  writeFileSync(path, content);
  return path;
}

describe.each(['objects', 'objects-net8'])('scripts on %s', (name) => {
  const { path, facts } = committedFixture(name);
  const { methodTable } = facts.groups.poh;
  const pinned = `dh -mt ${methodTable} -gen poh -short`;
  const expected: string[] = facts.groups.poh.addresses.toSorted();
  const [first, second] = expected;
  const worker = facts.threads[0];

  describe('.foreach', () => {
    it('runs a command for each address, from argv, stdin and -c alike', async () => {
      const line = `.foreach (obj { !${pinned} }) { !do \${obj} }`;
      const stdout = await sosText(path, expected.map((address) => `do ${address}`).join('; '));
      for (const run of [runSos([path, line]), runSos([path], { stdin: line }), runSos(['analyze', path, '-c', line])])
        expect(await run).toEqual({ status: 0, stdout, stderr: '' });
      expect(addressesOf((await sosJson(path, line)).results)).toEqual(expected);
    });

    it('nests, over several lines, and skips words as WinDbg does', async () => {
      const stdin = `.foreach /pS 1 /ps 3 (a {${pinned}}) {\n# outer\n.foreach /s (b "${first} ${second}")\n{ do a\ndo b }\n} --format jsonl`;
      const { stdout } = await runSos([path], { stdin });
      expect(addressesOf(rowsOf(stdout))).toEqual([expected[1], expected[5]].flatMap((a) => [a, first, a, second]));
    });

    it('goes on after a word that fails, with one header in CSV', async () => {
      const list = scratchFile('list.txt', `${first} zz\r\n${second}`);
      const { status, stdout } = await runSos([path, '--format=csv', `.foreach /f (a "${list}") {gcwhere a}`]);
      expect(
        stdout
          .trim()
          .split('\n')
          .map((line) => line.split(',')[0]),
      ).toEqual(['address', first, second]);
      expect(status).toBe(2);
    });

    it('takes no text of the dump for syntax', async () => {
      const target = join(scratchFolder(), 'made');
      const words = [';threads', '!threads', `>${target}`, '|id', '${w}', '}', "'", '-nofields', '-', '--json'];
      const { address, value } = facts.objects.longString;
      const text = Buffer.from(` ${words.join(' ')} `.padEnd(value.length), 'utf16le');
      const dump = await patchedDump(path, [[Number(address) + 12, text]]);
      const { stdout, stderr } = await runSos([dump, `.foreach (w {do -nofields ${address}}) {do \${w}}`], {
        stdin: first,
      });
      expect(stdout).toBe('');
      for (const word of words) expect(stderr).toContain(`"${word}"`);
      expect(() => statSync(target)).toThrow('ENOENT');
    });
  });

  describe('every thread', () => {
    it.each(['*', 'thread apply all '])('is what %s runs on, and JSON says which', async (prefix) => {
      const { results } = await sosJson(path, `${prefix}clrstack`);
      const names = new Map(results.map(({ threadOsId, threads }: any) => [threadOsId, threads[0].managedThreadId]));
      for (const { osId, managedId } of facts.threads) expect(names.get(osId)).toBe(managedId);
    });

    it('has its own thread statics', async () => {
      const { results } = await sosJson(path, '*print Objects.ThreadStatics::Number');
      for (const { osId, threadStatics } of facts.threads) {
        const value = Number(threadStatics.fields.Number.value);
        expect(results).toContainEqual(expect.objectContaining({ threadOsId: osId, value }));
      }
    });

    it('is named in text and in each row', async () => {
      const heading = `(OS id 0x${worker.osId.toString(16)}) "${worker.name}":\n`;
      expect(await sosText(path, '*bt')).toContain(heading);
      expect((await sosJson(path, '*registers')).results).toHaveLength((await sosJson(path, 'threads')).threads.length);
      const rows = rowsOf(await sosText(path, `*${pinned}`, '--format=jsonl'));
      expect(addressesOf(rows.filter(({ threadOsId }) => threadOsId === worker.osId))).toEqual(expected);
    });

    it('leaves the current thread and frame as they were', async () => {
      const choose = `setthread -tid ${worker.osId}; frame 1`;
      const last = async (line: string) => (await runSos([path, '--json', line])).stdout.split(/^(?=\{)/m).at(-1);
      expect(JSON.parse((await last(`${choose}; *up; *do 8; frame`))!)).toMatchObject({
        thread: { osId: worker.osId },
        frame: { number: 1 },
      });
    });
  });

  describe('files', () => {
    const jsonl = async (argv: string[], stdin?: Uint8Array) => {
      const { stdout, ...rest } = await runSos([path, '--format=jsonl', ...argv], { stdin });
      return { ...rest, addresses: addressesOf(rowsOf(stdout)) };
    };
    const utf16 = (text: string) => Buffer.from(text, 'utf16le');

    it.each<[string, (text: string) => Buffer]>([
      ['a mark and CRLF', (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
      ['UTF-16', (text) => utf16(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
      ['big-endian UTF-16 without a mark', (text) => utf16(text).swap16()],
      ['capitals and blank lines', (text) => Buffer.from(`\n \t\n${text.toUpperCase().replaceAll('\n', ' \n\n')}\x1a`)],
    ])('may have %s', async (_, encode) => {
      const script = encode(`sos do ${first}\n.foreach /s (a "${second}") {\n!do \${a}\n}\n`);
      const done = { status: 0, stderr: '', addresses: [first, second] };
      expect(await jsonl([], script)).toEqual(done);
      expect(await jsonl(['<', scratchFile('a script.sos', script)])).toEqual(done);
      expect(await jsonl(['do', '-'], encode(`${first}\n${second}\n`))).toEqual(done);
    });

    it('are run again as > recorded them', async () => {
      const [record, inner] = [scratchFile('record.sos'), scratchFile('inner.sos', `do ${second}`)];
      const argv = [`>${record}`, '!do', first, ';', `<${inner}`, '!>', `!do ${first}`];
      expect((await jsonl(argv)).status).toBe(0);
      expect(readFileSync(record, 'utf8')).toBe(`!do ${first}\n<${inner}\n`);
      expect((await jsonl([`<${record}`])).addresses).toEqual([first, second]);
    });

    it('get the commands, output and errors between logopen and logclose, without colour', async () => {
      const log = scratchFile('log.txt', 'old');
      const stat = `dh -stat -mt ${methodTable}`;
      const { stderr } = await runSos([path, `r; logopen ${log}; ${stat}; do 8; logclose; r`], {
        isTerminal: { out: true },
      });
      expect(readFileSync(log, 'utf8')).toBe(
        `Console is logging to ${log}\n> ${stat}\n${await sosText(path, stat)}> do 8\n${stderr}> logclose\n`,
      );
    });
  });
});

describe('a script', () => {
  const { path, facts } = committedFixture('objects');

  it.each(['logopen ', '>'])('cannot write over the dump with %s, by any of its names', async (command) => {
    const dump = scratchFile('app.dmp', 'precious');
    linkSync(dump, `${dump}.hard`);
    symlinkSync(dump, `${dump}.soft`);
    for (const name of [dump, `${dump}.hard`, `${dump}.soft`])
      expect(await runSos([dump, command + name])).toMatchObject({
        status: 1,
        stderr: expect.stringContaining('is the dump'),
      });
    expect(readFileSync(dump, 'utf8')).toBe('precious');
  });

  it('cannot run itself, nor nest without end', async () => {
    const folder = scratchFolder();
    for (let depth = 0; depth < 20; depth++)
      writeFileSync(join(folder, `${depth}`), `<${join(folder, `${depth + 1}`)}`);
    writeFileSync(join(folder, 'self'), `<${join(folder, 'self')}`);
    expect((await runSos([path, `<${join(folder, '0')}`])).stderr).toContain('nested more than 16 deep');
    expect((await runSos([path, `<${join(folder, 'self')}`])).stderr).toContain('runs itself');
  });

  it('is named in its errors, and its exit ends the run', async () => {
    const script = scratchFile('a.sos', 'dumphaep\nexit\nthreads');
    expect(await runSos([path, `<${script}; threads`])).toEqual({
      status: 2,
      stdout: '',
      stderr: `sos: error: ${script}: unknown command "dumphaep". Did you mean dumpheap?\n`,
    });
  });

  it.each([
    ['<no-such.sos', 'there is no such file'],
    ['<src', 'it is a folder'],
    [`<${path}`, 'does not hold lines of text'],
    ['logopen no-such/log.txt', 'cannot write to no-such/log.txt'],
    ['threads | wc', 'only at the prompt'],
    ['threads > out.txt', 'logopen'],
    ['threads --engine dac', 'give it on the command line'],
    ...['!bpmd app.dll Main', 'StopOnException', 'break a.cs:3', 'step', 'g', 'funceval F', 'set a=1'].map((line) => [
      line,
      '"sos debug',
    ]),
  ])('gets one error for %s, and goes on', async (line, message) => {
    const { stdout, stderr } = await runSos([path], {
      stdin: `${line}\ndo ${facts.objects.everything.address} --json`,
    });
    expect(stderr.match(/error:/g)).toHaveLength(1);
    expect(stderr).toContain(message);
    expect(JSON.parse(stdout).type).toBe(facts.objects.everything.type);
  });

  it('finds its syntax in help', async () => {
    const { commands } = JSON.parse((await runSos(['help', '--json'])).stdout);
    expect(commands.map(({ name }: any) => name)).toEqual(
      expect.arrayContaining(['.foreach', '*', '<', '>', ';', '|', 'sos', 'logopen', 'logclose', 'exit']),
    );
    expect((await runSos(['help', '.foreach'])).stdout).toContain('/pS');
  });
});
