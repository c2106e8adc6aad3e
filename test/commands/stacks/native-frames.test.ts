import { execFileSync } from 'node:child_process';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { BinaryLocator } from '../../../src/images/locate/binary-locator.js';
import { hasDotnet } from '../../support/dotnet.js';
import { committedFixture, freshFixture } from '../../support/fixtures.js';
import { foreignDump } from '../../support/foreign.js';
import { runSos, sosJson } from '../../support/run-sos.js';

/** By OS thread id. gdb knows no managed code, so all that follows its first frame there is noise. */
function gdbBacktraces(program: string, core: string) {
  const settings = [
    'debuginfod enabled off',
    'debug-file-directory /nonexistent',
    'print frame-info location-and-address',
  ];
  const options = ['-nx', '-batch', ...settings.flatMap((setting) => ['-iex', `set ${setting}`])];
  const text = execFileSync('gdb', [...options, '-ex', 'thread apply all bt 40', program, core], { stdio: 'pipe' });
  return new Map(
    text
      .toString()
      .split(/^Thread \d+ /m)
      .slice(1)
      .map((part) => [
        Number(/LWP (\d+)/.exec(part)![1]),
        [...part.matchAll(/^#\d+ +(?:(0x\w+) in (\S+)|<signal)/gm)].map(([, ip, name]) => ({ ip: Number(ip), name })),
      ]),
  );
}

afterEach(() => vi.restoreAllMocks());

describe('clrstack -f', () => {
  const { path, facts } = committedFixture('stacks');

  it('puts native frames between the others, from the dump alone', async () => {
    vi.spyOn(BinaryLocator.prototype, 'find').mockReturnValue(undefined);
    const on = async (command) =>
      (await runSos([path, `!setthread -t ${facts.threads['fault-catch'].osId}`, command])).stdout;
    const mixed = await on('!clrstack -f');
    expect(mixed.replace(/^.* lib\S+ \+ 0x\w+\n/gm, '')).toBe(await on('!clrstack'));
    // The handler is called by the runtime, on top of the frame that faulted.
    expect(mixed).toMatch(/FaultInCatch.*\n(.* libcoreclr\.so \+ 0x\w+\n)+.*FaultingExceptionFrame/);
    expect(mixed).toMatch(/libcoreclr\.so \+ 0x\w+\n.*Dereference/);
  });

  it('says where native frames are missing', async () => {
    vi.spyOn(BinaryLocator.prototype, 'find').mockReturnValue(undefined);
    const { status, stdout, stderr } = await runSos([
      foreignDump('shop-10.0-win-x64-heap.dmp').path,
      'clrstack -all -f',
    ]);
    expect(stdout).toMatch(
      /ntdll\.dll \+ 0x\w+\n +<frames missing: the dump lacks the unwind data of ntdll\.dll.*\n.*InlinedCallFrame.*\n<incomplete: the dump lacks part of System\.Private\.CoreLib\.dll/,
    );
    expect(stderr).toContain('some native frames are missing');
    expect(status).toBe(4);
  });
});

describe.skipIf(!hasDotnet)('clrstack -f on a fresh dump', () => {
  it.each(['stacks-crash', 'objects+gcore'])("starts each stack of %s with gdb's frames", async (name) => {
    const { path } = freshFixture(name);
    const { modules } = await sosJson(path, 'modules');
    const traces = gdbBacktraces(modules.find((module) => module.path.endsWith('/dotnet')).path, path);
    const { threads } = JSON.parse((await runSos([path, '--json', 'clrstack -all -f'])).stdout);
    let named = 0;
    for (const { osId, frames } of threads) {
      const calls = frames.filter(({ runtimeFrame }) => !runtimeFrame);
      const managed = calls.findIndex(({ native }) => !native);
      const shown = managed < 0 ? calls : calls.slice(0, managed);
      const expected = traces.get(osId)!.slice(0, managed < 0 ? undefined : shown.length);
      // gdb prints no address for a signal frame.
      expect(shown.map(({ ip }) => Number(ip))).toEqual(expected.map(({ ip }) => ip || expect.any(Number)));
      shown.forEach(({ native }, index) => {
        if (!native?.symbol) return;
        expect(expected[index].name).toContain(native.symbol);
        named++;
      });
    }
    expect(named).toBeGreaterThan(2);
  });

  it('shows the same on both engines', async () => {
    const { path } = freshFixture('stacks-crash');
    const on = async (engine) => (await runSos([path, '--engine', engine, 'clrstack -all -f -r'])).stdout;
    const builtin = await on('builtin');
    expect(builtin).toMatch(/Program\.Main[^]*libcoreclr\.so!coreclr_execute_assembly \+ 0x/);
    expect(builtin).toBe(await on('dac'));
  });
});
