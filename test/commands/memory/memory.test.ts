import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { DEBUGGER_FIXTURES, debuggerOn } from '../../support/debugger.js';
import { hasProgram } from '../../support/needs.js';
import { hasDotnet } from '../../support/dotnet.js';
import { buildMinidump } from '../../support/dump-builder.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';

describe('a dump without .NET', () => {
  const folder = mkdtempSync(join(tmpdir(), 'sos-memory-'));
  afterAll(() => rmSync(folder, { recursive: true }));
  const path = join(folder, 'native.dmp');
  writeFileSync(
    path,
    buildMinidump({
      threads: [
        { id: 1, registers: { rsp: 0x1000n, rip: 0x2000n, rax: 2n ** 63n } },
        { id: 2, registers: { rsp: 0x1008n } },
      ],
      memory: [
        { start: 0x1000, bytes: Buffer.from('0123456789abcdef\0\x1bAB') },
        { start: 0x1018, bytes: Buffer.from('tail') },
        { start: 0x2000, bytes: Buffer.from([0x55, 0xc3]) },
      ],
    }),
  );

  it.each([
    [
      'db 1000 L12',
      '00000000`00001000  30 31 32 33 34 35 36 37-38 39 61 62 63 64 65 66  0123456789abcdef\n00000000`00001010  00 1b' +
        ' '.repeat(44) +
        '..',
    ],
    ['dump 1000 2', `00000000\`00001000  30 31${' '.repeat(44)}01`],
    ['dw 1000 1003', '00000000`00001000  3130 3332'],
    ['dd $rsp+4 L0n2', '00000000`00001004  37363534 62613938'],
    ['dq @rsp L1', '00000000`00001000  37363534`33323130'],
    ['dp 1010-8 -c 1', '00000000`00001008  66656463`62613938'],
    ['da $sp', '00000000`00001000  "0123456789abcdef"'],
    ['da 1011 L3', '00000000`00001011  "\\u001bAB"'],
    ['x/-2xb 1002', '0x1000:  0x30  0x31'],
    ['x/2i $pc', '0x2000:  push    rbp\n0x2001:  ret'],
  ])('prints %s', async (command, expected) => {
    expect(await sosText(path, command)).toBe(`${expected}\n`);
  });

  it('shows what the dump lacks as such, and goes on after it', async () => {
    const { status, stdout, stderr } = await runSos([path, 'dd 1010 L4']);
    expect([status, stdout]).toEqual([4, '00000000`00001010  42411b00 ???????? 6c696174 ????????\n']);
    expect(stderr).toContain('does not hold the memory at 0x1014');
    expect(JSON.parse((await runSos([path, '--json', 'dd 1010 L2'])).stdout).lines[0].values).toEqual([
      '0x42411b00',
      null,
    ]);
    for (const command of ['da 1018', 'x/s 1018', 'x/2xw 1010', 'x/3i 2000', 'u']) {
      expect(await runSos([path, command])).toMatchObject({
        status: 4,
        stdout: expect.stringContaining('<not in the dump>'),
      });
    }
  });

  it('goes on from the last address, in the last format', async () => {
    const { stdout } = await runSos([path, '!x/2ub 1000', '!x', '!x/d', '!dw -c 1']);
    expect(stdout).toBe('0x1000:  48  49\n0x1002:  50\n0x1003:  51\n00000000`00001004  3534\n');
  });

  it("takes the current thread's registers", async () => {
    expect((await runSos([path, '!thread 1', '!dw $rsp L1'])).stdout).toContain('00001008  3938');
    expect((await sosJson(path, 'db $rsp $rsp+3')).count).toBe(4);
  });

  it.each([
    ['db $rxp', 1, 'no register rxp'],
    ['db $rax', 1, 'beyond the addresses'],
    ['db', 1, 'give an address'],
    ['db 1000 20', 2, 'A count is L20'],
    ['db 1000 Lffffffff', 2, '256 MiB'],
    ['x/4qz 1000', 2, 'is not /<count><format><unit>'],
    ['x app!*', 3, '.NET'],
  ])('refuses %s', async (command, status, message) => {
    expect(await runSos([path, command])).toMatchObject({
      status,
      stdout: '',
      stderr: expect.stringContaining(message),
    });
  });
});

describe.skipIf(!hasDotnet).each(DEBUGGER_FIXTURES)('%s', (name) => {
  const { fixture, text, json } = debuggerOn(name);

  it.each([
    ['db', 1],
    ['dump', 1],
    ['dw', 2],
    ['dd', 4],
    ['dq', 8],
    ['dp', 8],
  ])('%s reads the 128 bytes that the program wrote', async (command, size) => {
    const written = Buffer.from(Array.from({ length: 128 }, (_, index) => index * 3 + 0x41));
    const { lines } = await json(`${command} ${fixture().facts.bytes}`);
    const units = lines.flatMap(({ values }: any) =>
      values.map((value: string) => value.slice(2).padStart(size * 2, '0')),
    );
    expect(Buffer.concat(units.map((unit: string) => Buffer.from(unit, 'hex').reverse()))).toEqual(written);
  });

  it("reads the program's strings", async () => {
    const { utf8, utf16, text: expected } = fixture().facts;
    expect(await json(`da ${utf8}`)).toMatchObject({ text: expected, end: 'terminator' });
    expect(await json(`du ${utf16}`)).toMatchObject({ text: expected, end: 'terminator' });
    for (const command of [`x/s ${utf8}`, `x/sh ${utf16}`])
      expect((await json(command)).lines[0].values).toEqual([expected]);
  });

  it.skipIf(!hasProgram('gdb'))('examines memory and registers as gdb does', async () => {
    const { path, facts } = fixture();
    const formats = ['9xb', '9dh', '5uw', '3og', '3tb', '128cb', '3dg', '2zw', '-3xh'];
    const commands = [
      ...formats.map((format) => `x/${format} ${facts.bytes}`),
      `x/fg ${facts.bytes}+0x80`,
      `x/fw ${facts.bytes}+0x88`,
      'x/6xg $rsp',
      'x/2xg $sp+0x18',
      'x/4xb $rip',
    ];
    const argv = [
      '-nx',
      '-batch',
      '-iex',
      'set debuginfod enabled off',
      '-c',
      path,
      ...commands.flatMap((command) => ['-ex', command]),
    ];
    const printed = execFileSync('gdb', argv, {
      encoding: 'utf8',
      stdio: 'pipe',
      env: { ...process.env, LC_ALL: 'C' },
    });
    const rowsOf = (output: string) => output.match(/^0x\w+:.*/gm)!.map((line) => line.replace(/\s+/g, ' '));
    expect(rowsOf(await text(...commands))).toEqual(rowsOf(printed));
  });

  it('takes a register wherever a command takes an address', async () => {
    expect((await json('modules -address $rip')).modules).toMatchObject([{ path: expect.stringContaining('libc') }]);
    expect(await text('dso $rsp $rsp+2000')).toContain('System.Action');
  });
});
