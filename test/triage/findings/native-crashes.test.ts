import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { buildCore, buildMinidump } from '../../support/dump-builder.js';
import { scratchFolder } from '../../support/patched-dump.js';
import { hasShared, sharedPath } from '../../support/shared.js';
import { triageDump } from '../../support/triage.js';

function triageBytes(bytes: Buffer) {
  const path = join(scratchFolder(), 'made.dmp');
  writeFileSync(path, bytes);
  return triageDump(path);
}

function windowsDump(code: number, rip: bigint, extraModule = 'C:\\app\\codec.dll'): Buffer {
  const modules = [
    { path: extraModule, base: 0x10000, size: 0x1000 },
    { path: 'C:\\Windows\\ntdll.dll', base: 0x20000, size: 0x1000 },
  ];
  const exception = { thread: 7, code, address: rip, parameters: [1n, 0x48n], registers: { rip } };
  return buildMinidump({ threads: [{ id: 7, name: 'decoder' }], modules, exception });
}

const core = (signal: number, code: number): Buffer =>
  buildCore({ threads: [{ id: 7, signal, registers: { rip: 0x1010n }, info: { code, address: 0x48n } }] });

describe('a dump without .NET', () => {
  it('gets a native crash, and is not partial', async () => {
    expect(await triageBytes(windowsDump(0xc0000005, 0x10020n))).toMatchObject({
      signature: 'native-crash access-violation at codec.dll+0x20',
      runtime: { version: null, os: 'windows', arch: 'x64' },
      findings: [
        {
          name: 'EXCEPTION_ACCESS_VIOLATION',
          faultAddress: '0x48',
          instructionAddress: '0x10020',
          module: 'codec.dll',
          caller: null,
          threads: [{ osId: 7, name: 'decoder' }],
        },
      ],
      warnings: [],
    });
  });

  it.each([
    ['a breakpoint in the program', () => windowsDump(0x80000003, 0x10020n), ['EXCEPTION_BREAKPOINT']],
    ["a debugger's break", () => windowsDump(0x80000003, 0x20020n), []],
    ['a code without a name', () => windowsDump(0xe1234567, 0x10020n), ['0xe1234567']],
    ['a SIGSEGV from the kernel', () => core(11, 1), ['SIGSEGV']],
    ['a SIGSEGV from sigqueue', () => core(11, -1), []],
    ['a SIGQUIT', () => core(3, 0x80), []],
  ])('tells whether %s is a crash', async (_, build, names) => {
    expect((await triageBytes(build())).findings.map(({ name }) => name)).toEqual(names);
  });
});

describe('a runtime that cannot be read', () => {
  it('still has its crash, and says what was not checked', async () => {
    const { findings, unchecked, warnings } = await triageBytes(windowsDump(0xe0434352, 0x20020n, 'C:\\clr.dll'));
    expect(findings).toMatchObject([{ kind: 'unknown-crash', name: 'CLR exception' }]);
    expect([...unchecked, ...warnings]).toEqual(Array(2).fill(expect.stringContaining('.NET Framework')));
  });

  it('does not pass for a healthy one', async () => {
    await expect(triageBytes(windowsDump(0, 0x20020n, 'C:\\clr.dll'))).rejects.toThrow('.NET Framework');
  });
});

// The programs behind those with the address 0x45 write there on purpose.
it.skipIf(!hasShared).each([
  ['rust-minidump/test.dmp', [{ name: 'EXCEPTION_ACCESS_VIOLATION', faultAddress: '0x45', module: 'test_app.exe' }]],
  ['rust-minidump/linux-mini.dmp', [{ name: 'SIGSEGV', faultAddress: '0x45', module: 'crash' }]],
  ['symbolic/crash_macos.dmp', [{ name: 'EXC_BAD_ACCESS', faultAddress: '0x45', module: 'crash_macos' }]],
  ['breakpad/tiny-exe-fastfail.dmp', [{ code: '0xc0000409', faultAddress: null }]],
  ['lldb/linux-i386.core', [{ name: 'SIGSEGV', faultAddress: '0x0' }]],
  ['pyelftools/core_linux64.elf', [{ name: 'SIGABRT' }]],
  ['rust-minidump/simple-crashpad.dmp', []],
  ['lldb/gcore-linux-x86_64.core', []],
])('reads the end of %s', async (name, findings) => {
  expect((await triageDump(sharedPath('dumps', 'public', name))).findings).toMatchObject(findings);
});
