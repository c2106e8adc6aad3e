import { copyFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { runningThreads } from '../../../src/triage/evidence/stacks.js';
import { DEBUGGER_FIXTURES, debuggerOn, debuggerSources } from '../../support/debugger.js';
import { hasDotnet } from '../../support/dotnet.js';
import { committedFixture, freshFixture } from '../../support/fixtures.js';
import { openProcess } from '../../support/open-process.js';
import { runSos, sosJson } from '../../support/run-sos.js';

const folder = mkdtempSync(join(tmpdir(), 'sos-frames-'));
afterAll(() => rmSync(folder, { recursive: true }));
const program = readFileSync(join(debuggerSources, 'Program.cs'), 'utf8');

/** Innermost first, with null for each run of other code. */
const OWN_FRAMES = [
  null,
  'Fixture.WaitForDump',
  'Program.Stop',
  'Program.Mark',
  'Embedded.Call',
  'Program.MineInner',
  '<MineAsync>b__',
  '<MineAsync>d__',
  null,
  'Asynchronous.MineEntry',
  null,
  'Program.Mark',
  'Program.MineOuter',
  'Program.Main',
];
const ownLines = OWN_FRAMES.map((method) => expect.stringContaining(method ?? '[External code'));
const linesOf = (text: string) => text.trimEnd().split('\n');

describe.skipIf(!hasDotnet).each(DEBUGGER_FIXTURES)('%s', (name) => {
  const { fixture, run, text, json } = debuggerOn(name);
  const methodAfter = async (...commands: string[]) => (await json(...commands)).frame.method;

  describe('frames', () => {
    it("numbers the managed frames that dotnet-dump lists, under each of the command's names", async () => {
      const expected = [
        ...fixture()
          .answer('clrstack')
          .matchAll(/^\w{16} (\w{16}) [^[]/gm),
      ].map(([, ip]) => BigInt(`0x${ip}`));
      const { frames } = await json('where');
      expect(frames.map(({ ip }: any) => BigInt(ip))).toEqual(expected);
      expect(frames.map(({ number }: any) => number)).toEqual([...expected.keys()]);
      expect(await text('bt')).toBe(await text('w'));
      expect((await json('where 2')).frames).toHaveLength(2);
    });

    it('moves up and down, marks the frame, and stops at the ends', async () => {
      expect(await methodAfter('frame MineOuter', 'up')).toBe('Debugging.Program.Main()');
      expect(await methodAfter('frame MineOuter', 'down 2')).toBe('Debugging.Program.NotHidden()');
      expect(await methodAfter('up 1000')).toBe('Debugging.Program.Main()');
      expect((await text('frame 3', 'up', 'where')).match(/^\*#\d+/gm)).toEqual(['*#3', '*#4', '*#4']);
      expect(await run('down')).toMatchObject({ status: 1, stderr: expect.stringContaining('frame 0 has no callee') });
      expect(await run('frame 1000')).toMatchObject({ status: 1, stdout: '' });
    });

    it('finds a frame by the name that the source gives its method', async () => {
      expect((await json('frame Program.MineOuter')).frame.line).toBe(fixture().facts.lines.outer);
      expect(await methodAfter('frame MineAsync')).toMatch(/<MineAsync>d__\d+\.MoveNext/);
      expect(await methodAfter('frame NotLocal')).toContain('g__NotLocal');
      expect(await methodAfter('frame notstep*')).toBe('Debugging.Program.NotStepping(Int32)');
      expect((await run('frame MineOter')).stderr).toContain('Did you mean MineOuter?');
    });

    it('starts at the innermost frame again when the thread changes', async () => {
      expect((await json('frame 3', 'thread 0')).frame.number).toBe(3);
      expect((await json('frame 3', 'thread 1', 'thread 0')).frame.number).toBe(0);
      expect((await json('thread 1', `thread -tid ${fixture().facts.runtime.processId}`)).thread.index).toBe(0);
      expect((await run('thread 999')).status).toBe(1);
    });
  });

  describe('source', () => {
    it('shows the source that is embedded in the PDB', async () => {
      const { origin, line, lines } = await json('frame Embedded.Call', 'show 1');
      expect([origin, line, lines.length]).toEqual(['embedded', fixture().facts.lines.embedded, 3]);
      expect(await text('frame Embedded.Call', 'show 0')).toMatch(/^\* \d+ {10}Program\.Mark\("embedded"/m);
    });

    it('says how to find a file, and finds it under the path', async () => {
      const { status, stderr } = await run('frame MineOuter', 'show');
      expect([status, stderr]).toEqual([1, expect.stringMatching(/Program\.cs was not found[^]*associatesource/)]);
      const { checksum, lines } = await json(`path "${join(debuggerSources, '..')}"`, 'frame MineOuter', 'show');
      const { outer } = fixture().facts.lines;
      expect(checksum).toBe('same');
      expect(lines.map((line: any) => line.text)).toEqual(program.split('\n').slice(outer - 6, outer + 5));
      expect((await json(`path "${folder}"`, `path -add "${debuggerSources}"`)).folders).toEqual([
        folder,
        debuggerSources,
      ]);
    });

    it.each([
      ['other line endings', program.replaceAll('\n', '\r\n'), /has other line endings.*otherwise the same/],
      ['other text', `${program}// changed\n`, /is not the file that was compiled/],
    ])('shows a chosen file with %s, and warns', async (_, content, warning) => {
      const file = join(folder, 'Chosen.cs');
      writeFileSync(file, content);
      const { status, stdout, stderr } = await run('frame MineOuter', `associatesource s "${file}"`, 'show');
      expect([status, stderr]).toEqual([0, expect.stringMatching(warning)]);
      expect(stdout).toMatch(/^\* \d+ +Mark\("outer", NotHidden\);$/m);
    });

    it('says why a frame has no source', async () => {
      expect((await run('frame Library.Call', 'show')).stderr).toContain('no PDB of Vendor was found');
    });
  });

  describe('Just My Code', () => {
    it('folds the framework, a library without a PDB, and what is marked', async () => {
      expect(linesOf(await text('clrstack -jmc')).slice(2)).toEqual(ownLines);
    });

    it('folds every kind of stack after mode jmc 1, and none after mode jmc 0', async () => {
      expect(linesOf(await text('mode jmc 1', 'clrstack')).slice(3)).toEqual(ownLines);
      expect(linesOf(await text('mode jmc 1', 'where')).slice(2)).toEqual(ownLines);
      expect((await json('mode jmc 1', 'pstacks')).roots.at(-1).methods).toEqual(ownLines);
      const trace = await text('mode jmc 1', `pe ${fixture().facts.exception}`);
      expect(trace).toMatch(/Function\n +\[External code: \d+ frames\]\n.*MineThrowing.*\n.*Program\.Main.*\n\n/);
      expect(await text('mode jmc 1', 'mode jmc 0', 'clrstack')).not.toContain('External');
    });

    it('lists every frame in JSON, and says whose it is', async () => {
      const [{ frames }] = (await json('clrstack -jmc')).threads;
      const marked = frames.filter(({ method }: any) => /Not[A-Z]/.test(method));
      expect(marked.map(({ isUserCode }: any) => isUserCode)).toEqual(Array(9).fill(false));
      expect(frames.filter(({ isUserCode }: any) => isUserCode)).toHaveLength(OWN_FRAMES.filter(Boolean).length);
    });

    it("starts in the user's code, and passes over the rest", async () => {
      expect(await methodAfter('mode jmc 1', 'frame')).toBe('Fixture.WaitForDump()');
      expect(await methodAfter('mode jmc 1', 'frame MineAsync', 'up')).toBe('Debugging.Asynchronous.MineEntry()');
    });

    it("starts in the user's code on every thread too", async () => {
      const { stdout } = await run('mode jmc 1', '*frame');
      expect(stdout).toMatch(/^Thread 0 .*\n\*#\d+ .*Fixture\.WaitForDump/m);
    });

    it('is the rule by which triage marks its frames', async () => {
      const { session, clr } = await openProcess(fixture().path, 'auto', [fixture().binaries]);
      onTestFinished(() => session.close());
      const own = runningThreads(clr)[0].frames.filter(({ isUserCode }) => isUserCode);
      const { frames } = await json('where');
      expect(own).toHaveLength(OWN_FRAMES.filter(Boolean).length);
      expect(own.map(({ method }) => method)).toEqual(
        frames.filter(({ isUserCode }: any) => isUserCode).map(({ method }: any) => method),
      );
    });

    it('gives print the same frame', async () => {
      expect(await text('frame Program.Mark', 'print name')).toContain('"embedded"');
      expect(await text('mode jmc 1', 'up 2', 'print name')).toContain('"embedded"');
    });

    it("takes all but the framework for the user's when no PDB is found", async () => {
      const { path, binaries } = fixture();
      const bare = mkdtempSync(join(folder, 'bare-'));
      for (const file of ['Debugger.dll', 'Vendor.dll']) copyFileSync(join(binaries, file), join(bare, file));
      const { frames } = await sosJson(path, 'where', '--binaries', bare);
      const own = frames.filter(({ isUserCode }: any) => isUserCode).map(({ method }: any) => method);
      expect(own).toContain('Vendor.Library.Call(System.Action)');
      expect(own.filter((method: string) => /^(System|Interop)|Not[A-Z]/.test(method))).toEqual([]);
    });
  });
});

it.skipIf(!hasDotnet)('calls the method of top-level statements Main', async () => {
  const { frame } = await sosJson(freshFixture('code').path, 'frame Program.Main');
  expect(frame.method).toBe('Program.<Main>$(System.String[])');
});

it('chooses a thread by its name', async () => {
  const { path, facts, binaries } = committedFixture('stacks');
  const { stdout } = await runSos([path, '--binaries', binaries!, '--json', 'thread values']);
  expect(JSON.parse(stdout).thread.osId).toBe(facts.threads.values.osId);
});
