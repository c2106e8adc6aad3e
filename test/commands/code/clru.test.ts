import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { DEBUGGER_FIXTURES, debuggerOn } from '../../support/debugger.js';
import { hasProgram } from '../../support/needs.js';
import { hasDotnet } from '../../support/dotnet.js';
import { foreignDump, shopBinaries, shopRuntime } from '../../support/foreign.js';
import { runSos } from '../../support/run-sos.js';
import { runLines } from '../../support/values.js';

function objdump(bytes: Buffer, start: string): { address: string; text: string }[] {
  const folder = mkdtempSync(join(tmpdir(), 'sos-clru-'));
  try {
    const file = join(folder, 'code');
    writeFileSync(file, bytes);
    const argv = [
      '-D',
      '-b',
      'binary',
      '-m',
      'i386:x86-64',
      '-M',
      'intel',
      '--no-show-raw-insn',
      `--adjust-vma=${start}`,
      file,
    ];
    const lines = execFileSync('objdump', argv, { encoding: 'utf8' }).matchAll(/^ *([0-9a-f]+):\t(.*)/gm);
    return [...lines].map(([, address, text]) => ({ address: `0x${address}`, text }));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

describe.skipIf(!hasDotnet).each(DEBUGGER_FIXTURES)('%s', (name) => {
  const { fixture, run, text, json } = debuggerOn(name);
  const listingOf = async (...commands: string[]) => (await json(...commands)).listings[0];

  it.skipIf(!hasProgram('objdump')).each(['Stop', 'ConsolePal.Read'])('decodes %s as objdump does', async (method) => {
    const { start, size, instructions } = await listingOf(`frame ${method}`, 'clru');
    const { lines } = await json(`dump ${start} ${size}`);
    const expected = objdump(Buffer.from(lines.flatMap(({ values }: any) => values.map(Number))), start);
    // objdump has its own name for a move of 64 bits, and puts the address of a cell in a comment.
    const essence = ({ address, text }: any) => [
      address,
      /^\w+/.exec(text)![0].replace('movabs', 'mov'),
      /^(call|j)/.test(text) ? text.match(/0x\w{12}\b/g)?.at(-1) : undefined,
    ];
    expect(instructions.map(essence)).toEqual(expected.map(essence));
  });

  it('names each call on the stack after the method that it reached, in compiled and precompiled code', async () => {
    const { frames } = await json('where');
    const calls = [
      ['ConsolePal.Read', 'readyToRun'],
      ['Stop', 'jit'],
      ['MineOuter', 'jit'],
      ['Main', 'jit'],
    ];
    for (const [caller, kind] of calls) {
      const { frame } = await json(`frame ${caller}`);
      const listing = await listingOf(`u ${frame.ip}`);
      const call = listing.instructions[listing.instructions.findIndex(({ isCurrent }: any) => isCurrent) - 1];
      // A heap dump may lack an import cell, which then has only the name in its signature.
      const [called, reached] = [call.target.name, frames[frame.number - 1].method].map((text) => text.split('(')[0]);
      expect([listing.kind, called]).toEqual([kind, reached]);
    }
  });

  it('names a call through an import cell that was never bound', async () => {
    expect(await text('frame ConsolePal.Read', 'u')).toMatch(/call +qword ptr \[0x\w+\] \(Interop\.CheckIo/);
  });

  it('puts source lines and literals beside the code, by name or MethodDesc', async () => {
    const { embedded } = fixture().facts.lines;
    const listing = await text('disassemble Embedded.Call');
    expect(listing).toMatch(
      new RegExp(
        `Embedded.cs @ ${embedded}: Program.Mark.*\n(.+\n)*.*\\("embedded"\\)\n(.+\n)*.*call .*Program.Mark\\(`,
      ),
    );
    expect(await text(`u ${(await json('frame Embedded.Call')).frame.methodDesc}`)).toBe(listing);
    expect(await text('u -n Embedded.Call')).not.toContain('Embedded.cs');
  });

  it('lists native code from an address, and refuses a method without code', async () => {
    expect(await listingOf('u $rip -c 3')).toMatchObject({
      kind: 'other',
      method: expect.stringContaining('libc'),
      instructions: { length: 3 },
    });
    expect(await run('u NumberStore.Copy')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('has no code'),
    });
  });
});

it.skipIf(!hasDotnet)('shows the little code that a Windows heap dump holds of a frame', async () => {
  const { status, stdout } = await runSos([
    foreignDump('shop-10.0-win-x64-heap.dmp').path,
    '--binaries',
    shopBinaries,
    '--binaries',
    shopRuntime('win-x64'),
    '!frame Main',
    '!u',
  ]);
  expect([status, stdout]).toEqual([4, expect.stringMatching(/<not in the dump>\n\n.*Program.cs @ \d+:\n>>> /)]);
});

it.skipIf(!hasDotnet)('names the call that reads an array of two dimensions', async () => {
  const { status, stdout } = await runLines('values', ['thread plain', 'frame Plain', 'u']);
  expect([status, stdout]).toEqual([0, expect.stringContaining('(System.Int32[,].Get(Int32, Int32))')]);
});

it('refuses arm64', async () => {
  const { status, stderr } = await runSos([foreignDump('shop-10.0-linux-arm64-heap.core').path, 'clru']);
  expect([status, stderr]).toEqual([1, expect.stringContaining('only x64 code can be disassembled')]);
});
