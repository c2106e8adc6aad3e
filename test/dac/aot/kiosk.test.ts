// The committed Native AOT sample. These tests need no .NET.
import { linkSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { cached } from '../../../dumps/lib/cache.mjs';
import { openKiosk } from '../../../dumps/lib/kiosk.mjs';
import { run } from '../../../dumps/lib/tools.mjs';
import { COMMAND_GROUPS } from '../../../src/commands/registry.js';
import { parseCrashRecord } from '../../../src/dac/aot/ending.js';
import { openProgram } from '../../../src/dac/aot/program/program.js';
import { Sources } from '../../../src/dac/aot/sources.js';
import { hasProgram } from '../../support/needs.js';
import { openProcess } from '../../support/open-process.js';
import { runSos, sosJson } from '../../support/run-sos.js';
import { namesInCode } from '../layout/names-in-code.js';

const { path, binaries, facts } = openKiosk();
const programOnly = cached(`${binaries}-program`, (draft: string) => {
  mkdirSync(draft);
  linkSync(join(binaries, 'Kiosk'), join(draft, 'Kiosk'));
});

async function open() {
  const { session, clr } = await openProcess(path, 'auto', [binaries]);
  onTestFinished(() => session.close());
  return clr;
}

describe('a Native AOT dump', () => {
  it('gives its crash, its deadlock and its values', async () => {
    const { dumps } = await sosJson(path, 'triage', '--binaries', binaries);
    expect(dumps[0].findings).toMatchObject([
      { kind: 'unhandled-exception', exception: { message: 'the kiosk is closed', inner: [{ message: 'bad card' }] } },
      { kind: 'deadlock', threads: [{ name: 'cashier' }, { name: 'stocker' }] },
    ]);
    const query = `dumpheap -type Kiosk.Order -where 'Size == Large && Price.Cents > 1700' -select Id`;
    expect((await sosJson(path, query, '--binaries', binaries)).objects).toEqual([
      { address: facts.last, Id: facts.orders - 1 },
    ]);
  });

  it('names the program that a kernel core needs', async () => {
    const stderr = expect.stringMatching(/Native AOT.*\n.*Kiosk with --binaries/);
    expect(await runSos([path, 'dumpheap'])).toMatchObject({ status: 3, stderr });
  });

  it.each([
    ...['dumpil 1', 'dumpsig 1 1', 'token2ee Kiosk 02000002', 'ehinfo 1', 'methods Kiosk.Order'].map((line) => [
      line,
      /no IL/,
    ]),
    ...['dumpdomain', 'dumpmodule 1', 'dumpalc 1', 'eeheap -loader'].map((line) => [line, /loads no assemblies/]),
  ] as [string, RegExp][])('says in one line that %s has no meaning', async (line, reason) => {
    const { status, stdout, stderr } = await runSos([path, '--binaries', binaries, line]);
    expect([status, stdout, stderr.trimEnd().split('\n')]).toEqual([1, '', [expect.stringMatching(reason)]]);
  });

  it('without its symbols, gives each command the same answer or names the file', async () => {
    const differing: string[] = [];
    for (const { names, load } of Object.values(COMMAND_GROUPS).flat()) {
      const { needs, writesFile, parameters } = (await load()).default;
      if (needs !== 'runtime' || writesFile) continue;
      const line = 'object' in parameters ? `${names[0]} ${facts.last}` : names[0];
      const [whole, alone] = [
        await runSos([path, '--binaries', binaries, line]),
        await runSos([path, '--binaries', programOnly, line]),
      ];
      expect(whole.stderr + alone.stderr, line).not.toMatch(/fault in sos|damaged|cannot read this version/);
      // The symbols also add lines, and names for fields.
      const countOf = ({ stdout }) => stdout.split('\n').length;
      if (countOf(whole) !== countOf(alone) && !alone.stderr.includes('Kiosk.dbg')) differing.push(names[0]);
    }
    expect(differing).toEqual([]);
  });
});

describe('the names of types', () => {
  it.skipIf(!hasProgram('nm'))('are found for every method table that nm lists, and match its symbol', async () => {
    const clr = await open();
    const symbols = run('nm', [join(binaries, 'Kiosk.dbg')]).matchAll(/^(\w+) . _ZTV\d+(?:Boxed_)?(.*)$/gm);
    // A symbol keeps the letters of a name, and shortens those of the primitives.
    const letters = (name: string) => name.replace(/[^A-Za-z0-9]/g, '');
    let count = 0;
    for (const [, address, symbol] of symbols) {
      if (!/^[^<]+_/.test(symbol) || symbol.startsWith('__')) continue;
      const type = clr.types.get(clr.target.runtimeModule.base + parseInt(address, 16));
      expect(letters(symbol.split('<')[0]), symbol).toContain(letters(type.definitionName));
      count++;
    }
    expect(count).toBeGreaterThan(500);
  });

  it('are taken apart as the metadata has them', async () => {
    const clr = await open();
    const sources = new Sources(openProgram(clr.target));
    const symbols = sources.requireSymbols();
    for (const [mangled, methodTable] of symbols.debug.symbols().methodTables) {
      const parsed = symbols.names.parse(mangled);
      const typeArguments = 'suffix' in parsed ? [parsed.element] : parsed.typeArguments;
      const expected = clr.access.types.typeArguments(methodTable);
      if (!mangled.startsWith('__Fn'))
        expect(
          typeArguments.map((it) => symbols.typeNamed(it)),
          mangled,
        ).toEqual(expected);
    }
  });
});

it('the layout has every name that the engine asks for', async () => {
  const { structs } = openProgram((await open()).target);
  const missing = [...namesInCode('aot')].filter(([name, kind]) =>
    kind === 'field' ? !structs.has(name as `${string}.${string}`) : !structs.hasConstant(name),
  );
  // These two are those of earlier versions.
  expect(missing.map(([name]) => name).sort()).toEqual(['HasRareSlot', 'RuntimeThreadLocals.m_rgbAllocContextBuffer']);
}, 120_000);

it('a crash record that was cut short still gives its reason, its thread and its exception', () => {
  const text =
    '{"reason":"1","thread":"0x2A","message":"a \\"b\\"","exception":{"address":"0x7f00","message":"a","stack":[{"ip';
  expect(parseCrashRecord(Buffer.from(text))).toMatchObject({
    isUnhandled: true,
    osId: 42,
    message: 'a "b"',
    exception: 0x7f00,
  });
});
