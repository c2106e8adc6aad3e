import { beforeAll, describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture, type FreshFixture } from '../../support/fixtures.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';

/** SOS prints some addresses in capitals, and leaves spaces at the ends of lines. */
function lines(text: string): string[] {
  return text
    .replace(/\b[0-9A-F]{16}\b/g, (address) => address.toLowerCase())
    .split('\n')
    .map((line) => line.trimEnd())
    .filter(Boolean);
}

/** What SOS says of a profiler's rewriting, and of code that does not exist. */
function withoutEmptyHistory(text: string): string {
  return text.replace(/^ +(ILCodeVersion|ReJIT ID):.*\n/gm, '').replace(/^ +CodeAddr: +0{16} .*\n.*\n?/gm, '');
}

describe.skipIf(!hasDotnet).each(['builtin', 'dac'])(
  'the code commands on the %s engine',
  { timeout: 60_000 },
  (engine) => {
    let fixture: FreshFixture;
    let methods: any;
    const options = () => ['--engine', engine, '--binaries', fixture.binaries];
    const text = (command: string) => sosText(fixture.path, command, ...options());
    const json = (command: string) => sosJson(fixture.path, command, ...options());
    /** Many commands with one load of the dump. */
    const jsonOfEach = async (command: string, addresses: string[]) => {
      const run = await runSos([fixture.path, ...options(), '--format', 'jsonl', `${command} -`], {
        stdin: addresses.join('\n'),
      });
      expect(run).toMatchObject({ status: 0, stderr: '' });
      return lines(run.stdout).map((line) => JSON.parse(line));
    };

    beforeAll(() => {
      fixture = freshFixture('code');
      methods = fixture.facts.methods;
    }, 300_000);

    it('dumpmd prints what SOS does for each kind of method', async () => {
      const kinds = [
        'longLoop',
        'optimized',
        'unoptimized',
        'once',
        'never',
        'pinvoke',
        'generic',
        'array',
        'delegate',
      ];
      const commands = kinds.map((kind) => `dumpmd ${methods[kind].methodDesc}`);
      for (const [index, answer] of fixture.ask(commands).entries()) {
        expect(lines(await text(commands[index]))).toEqual(lines(withoutEmptyHistory(answer)));
      }
    });

    it('dumpmd lists the tiers that SOS does, the newest first', async () => {
      const commands = [methods.hot, methods.precompiled].map(({ methodDesc }) => `dumpmd ${methodDesc}`);
      const tiers = [];
      for (const [index, answer] of fixture.ask(commands).entries()) {
        const ours = lines(await text(commands[index]));
        expect(ours.toSorted()).toEqual(lines(withoutEmptyHistory(answer)).sort());
        tiers.push(ours.flatMap((line) => /^ +CodeAddr.*\((.*)\)/.exec(line)?.[1] ?? []));
      }
      expect(tiers).toEqual([
        ['OptimizedTier1', 'QuickJitted + Instrumented', 'QuickJitted'],
        ['OptimizedTier1', 'OptimizedTier1 + Instrumented', 'ReadyToRun'],
      ]);
    });

    it("ip2md names the method and tier of every body that the runtime's events announced", async () => {
      const { compiled } = fixture.facts;
      const lastBytes = compiled.map(({ start, size }: any) => (Number(start) + size - 1).toString(16));
      const results = await jsonOfEach('ip2md', lastBytes);
      const found = results.map(({ methodDesc, offset, versions }, index) => ({
        name: compiled[index].name,
        methodDesc,
        size: offset + 1,
        tier: versions.find(({ code }: any) => code === compiled[index].start)?.tier,
      }));
      expect(found).toEqual(
        compiled.map(({ name, methodDesc, size, tier }: any) => ({ name, methodDesc, size, tier })),
      );
      expect(results.map(({ method }) => method)).toContainEqual(
        expect.stringMatching(/^DynamicClass\.Twice\(Int32, /),
      );
    });

    it('ip2md ends with the source line', async () => {
      const { method, nativeOffset, place } = fixture.facts.frames[2];
      const { code } = await json(`dumpmd ${method}`);
      const output = lines(await text(`ip2md ${(Number(code) + nativeOffset).toString(16)}`));
      expect(output[0]).toBe(`MethodDesc:   ${method.slice(2).padStart(16, '0')}`);
      expect(output.at(-1)).toBe(`Source file:  ${place.replace(':', ' @ ')}`);
    });

    it('ip2md follows a function pointer to its method, compiled or not', async () => {
      const targets = [methods.hot, methods.once, methods.never, methods.precompiled];
      const results = await jsonOfEach(
        'ip2md',
        targets.map(({ functionPointer }) => functionPointer),
      );
      expect(results.map(({ methodDesc }) => methodDesc)).toEqual(targets.map(({ methodDesc }) => methodDesc));
    });

    it("ehinfo prints SOS's clauses for JIT and ReadyToRun code, and names what is caught", async () => {
      const { matches } = await json('name2ee System.Private.CoreLib System.Threading.ExecutionContext.RunInternal');
      const commands = [methods.guarded, methods.faulting, matches[0]].map(({ methodDesc }) => `ehinfo ${methodDesc}`);
      const unnamed = (output: string) => lines(output.replace(/catch\(.*\)/g, 'catch()'));
      for (const [index, answer] of fixture.ask(commands).entries()) {
        expect(answer).toContain('EHHandler 0');
        expect(unnamed(await text(commands[index]))).toEqual(unnamed(withoutEmptyHistory(answer)));
      }
      expect((await json(commands[2])).versions[0].tier).toBe('readyToRun');
      expect((await json(commands[0])).clauses.map(({ kind, type }: any) => type ?? kind)).toEqual([
        'System.FormatException',
        'filter',
        'System.Object',
        'finally',
      ]);
    });

    it.runIf(engine === 'builtin')('ehinfo names what a dynamic method catches', async () => {
      const { start } = fixture.facts.compiled.find(({ name }: any) => name.endsWith('.Twice'));
      expect((await json(`ehinfo ${start}`)).clauses).toMatchObject([{ kind: 'catch', type: 'System.IO.IOException' }]);
    });

    it("dumpmt -md prints SOS's table", async () => {
      const types = [fixture.facts.square, methods.generic.methodTable, methods.faulting.methodTable];
      const commands = types.map((type) => `dumpmt -md ${type}`);
      const table = (output: string) => lines(output.slice(output.indexOf('MethodDesc Table')));
      for (const [index, answer] of fixture.ask(commands).entries()) {
        expect(table(await text(commands[index])).sort()).toEqual(table(answer).sort());
      }
    });

    it('name2ee and token2ee print what SOS does', async () => {
      const commands = [
        'name2ee Code.dll Tiers.Hot',
        engine === 'builtin' ? 'name2ee *!Overloads' : 'name2ee Code!Overloads',
        'name2ee code Overloads/Inner.Run',
        `token2ee Code ${methods.hot.token.toString(16)}`,
        'token2ee Code 02000003',
      ];
      for (const [index, answer] of fixture.ask(commands).entries()) {
        expect(lines(await text(commands[index]))).toEqual(lines(answer));
      }
    });

    it('name2ee lists every overload', async () => {
      const { matches } = await json('name2ee Code!Overloads.Add');
      expect(matches.map(({ methodDesc }: any) => methodDesc)).toEqual(
        fixture.facts.overloads.map(({ methodDesc }: any) => methodDesc),
      );
      expect((await json('name2ee Code!Overloads..ctor')).matches).toHaveLength(2);
    });

    it('dumpmodule, dumpassembly and dumpdomain print what SOS does', async () => {
      const { assemblies } = await json('dumpdomain');
      const commands = ['Code', 'System.Linq'].flatMap((wanted) => {
        const { address, module } = assemblies.find(({ name }: any) => name === wanted);
        return [`dumpmodule -mt ${module}`, `dumpassembly ${address}`];
      });
      const [domain, ...answers] = fixture.ask(['dumpdomain', ...commands]);
      // SOS gives TypeRefs the table number of TypeDefs.
      const corrected = (answer: string) =>
        answer.replace(/Types referenced[^]*/, (table) => table.replaceAll(' 0x02', ' 0x01'));
      for (const [index, answer] of answers.entries()) {
        expect(lines(await text(commands[index]))).toEqual(lines(corrected(answer)));
      }
      const ours = await text('dumpdomain');
      // The DAC does not tell where the metadata of an emitted module is.
      expect(ours.includes('(Dynamic) [Emitted]')).toBe(engine === 'builtin');
      expect(lines(ours.replace(/\(Dynamic\) \[.*\]/g, '(Dynamic) []'))).toEqual(lines(domain));
    });
  },
);
