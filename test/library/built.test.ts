import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import ts from 'typescript';
import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../support/dotnet.js';
import { committedFixture } from '../support/fixtures.js';
import { foreignDump, shopBinaries, shopRuntime } from '../support/foreign.js';
import { scratchFolder } from '../support/patched-dump.js';

const node = (...args: string[]) => execFileSync(process.execPath, args, { encoding: 'utf8', stdio: 'pipe' });

describe('the examples', () => {
  it('tell what holds the memory', () => {
    const { path, binaries, facts } = committedFixture('roots');
    const { type, address } = facts.objects.listHead;
    expect(node('examples/what-holds-memory.mjs', path, binaries!)).toMatch(
      new RegExp(`^\\d+ bytes: ${type} at ${address}\\n  held by Roots\\.`, 'm'),
    );
  });

  it('tell who blocks whom', () => {
    const { path, binaries, facts } = committedFixture('stacks');
    const { file } = facts.threads.billing;
    expect(node('examples/who-blocks-whom.mjs', path, binaries!)).toMatch(
      new RegExp(`^billing waits for a monitor of audit\\n  in .*TakeBoth.* at ${file}:\\d+$`, 'm'),
    );
  });

  it.skipIf(!hasDotnet)('tell where tasks wait', () => {
    const { path, answer } = foreignDump('shop-10.0-win-x64-heap.dmp');
    const count = answer('dumpasync').match(/<CallBank>d__/g)!.length;
    expect(node('examples/where-tasks-wait.mjs', path, shopBinaries, shopRuntime('win-x64'))).toMatch(
      new RegExp(`^${count} Shop\\.Program\\.CallBank`, 'm'),
    );
  });
});

describe('the bundle', () => {
  it('loads every command from its chunk, and gives what the command line prints', () => {
    const { path } = committedFixture('objects');
    const lines = ['dumpheap -type Gen1Item -where "$size > 0"', 'help'];
    const script = `import { openDump } from 'sos-analyzer';
      const dump = await openDump(process.argv[1]);
      for (const line of ${JSON.stringify(lines)}) console.log(JSON.stringify(await dump.run(line)));`;
    const documents = node('--input-type=module', '-e', script, path).trim().split('\n');
    expect(documents.map((text) => JSON.parse(text))).toEqual(
      lines.map((line) => JSON.parse(node('dist/sos.cjs', path, '--json', '-c', line))),
    );
  });
});

describe('the declarations', () => {
  const SCRIPT = `
    import { ClosedError, type DumpFile, openDump } from 'sos-analyzer';
    declare const console: { log(value: unknown): void };
    let kept: DumpFile;
    {
      await using dump = await openDump(PATH);
      kept = dump;
      for (const finding of (await dump.triage()).findings) {
        if (finding.kind === 'unhandled-exception') console.log(finding.exception.type);
        // @ts-expect-error Only some kinds have an exception.
        void finding.exception;
      }
    }
    console.log(await kept.runtime().catch((error) => error instanceof ClosedError));`;

  it('are one file that imports nothing and has no class but the errors', () => {
    expect(readdirSync('dist/types')).toEqual(['index.d.ts']);
    const text = readFileSync('dist/types/index.d.ts', 'utf8');
    expect(text).not.toMatch(/^import |import\(|reference types|class \w+\b(?<!Error)( extends \w+)? {/m);
  });

  it("compile a script with `await using` without Node's types, and the script closes its dump", () => {
    const folder = scratchFolder();
    mkdirSync(join(folder, 'node_modules'));
    symlinkSync(resolve('.'), join(folder, 'node_modules/sos-analyzer'), 'junction');
    const script = join(folder, 'script.mts');
    writeFileSync(script, SCRIPT.replace('PATH', JSON.stringify(committedFixture('objects').path)));
    const json = { strict: true, module: 'nodenext', target: 'es2022', lib: ['es2022'], types: [] };
    const { options } = ts.convertCompilerOptionsFromJson({ ...json, skipDefaultLibCheck: true }, folder);
    const program = ts.createProgram([script], options);
    const faults = ts.getPreEmitDiagnostics(program);
    expect(faults.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'))).toEqual([]);
    program.emit();
    // Node before 20.4 lacks the symbols, and docs/library.md gives this line for it.
    const polyfill = "data:text/javascript,Symbol.asyncDispose ??= Symbol.for('Symbol.asyncDispose')";
    expect(node('--import', polyfill, join(folder, 'script.mjs'))).toBe('true\n');
  });
});
