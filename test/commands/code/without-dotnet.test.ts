import { describe, expect, it } from 'vitest';
import { committedFixture } from '../../support/fixtures.js';
import { runSos, sosJson } from '../../support/run-sos.js';

const { path, facts, answer, binaries } = committedFixture('objects');
const json = (command: string) => sosJson(path, command, '--engine', 'builtin', '--binaries', binaries!);
const run = (command: string) => runSos([path, '--engine', 'builtin', command]);
const report = async () => (await json('name2ee Objects!Fixture.Report')).matches[0];

describe('the code commands on a committed dump', () => {
  it('find each type that the program reported, by token and by name', async () => {
    const types = Object.values<any>(facts.types);
    const { module } = await report();
    const { definedTypes } = await json(`dumpmodule -mt ${module}`);
    const own = types.filter(({ methodTable }) => definedTypes.some((type: any) => type.methodTable === methodTable));
    expect(own.length).toBeGreaterThan(0);
    for (const { methodTable, token } of own) {
      const [match] = (await json(`token2ee Objects ${Number(token).toString(16)}`)).matches;
      expect(match.methodTable).toBe(methodTable);
      expect((await json(`name2ee objects.dll ${match.name}`)).matches).toContainEqual(match);
    }
  });

  it('lead from a name to code, and back to the method and its source file', async () => {
    const { methodDesc, code } = await report();
    expect(await json(`ip2md ${code}`)).toMatchObject({
      methodDesc,
      method: 'Fixture.Report(Facts)',
      file: '/src/support/Fixture.cs',
    });
  });

  it('name a method whose type was never loaded', async () => {
    const { matches } = await json('name2ee System.Private.CoreLib System.Globalization.HebrewCalendar.IsLeapYear');
    expect(matches).toMatchObject([
      {
        methodDesc: null,
        code: null,
        name: 'System.Globalization.HebrewCalendar.IsLeapYear(System.Int32, System.Int32)',
      },
    ]);
  });

  it('list as many assemblies as dotnet-dump does', async () => {
    expect((await json('dumpdomain')).assemblies).toHaveLength(answer('clrmodules').trim().split('\n').length);
  });

  it('say what is at a wrong address', async () => {
    const { methodDesc, code, module } = await report();
    const { assembly } = await json(`dumpmodule ${module}`);
    for (const [command, message] of [
      [`ip2md ${methodDesc}`, 'is not managed code: it is the MethodDesc of Fixture.Report(Facts) (try dumpmd).'],
      [`dumpmd ${code}`, 'is not a MethodDesc: it lies in the code of Fixture.Report(Facts) (try ip2md).'],
      [`dumpmodule ${assembly}`, 'is not a module: it is the assembly Objects (try dumpassembly).'],
      [`dumpassembly ${module}`, 'is not an assembly: it is the module Objects (try dumpmodule).'],
      ['ehinfo 0', 'is not a MethodDesc or managed code: it is null.'],
      ['dumpdomain 10', 'is not a domain: the dump holds no memory there.'],
    ]) {
      expect(await run(command)).toMatchObject({ status: 1, stdout: '', stderr: expect.stringContaining(message) });
    }
  });

  it.each([
    ['name2ee Nowhere!Fixture', 1, 'no module is named "Nowhere"'],
    ['name2ee Objects!Fixture.Nothing', 1, 'no type or member named "Fixture.Nothing"'],
    ['name2ee Objects!', 2, 'names nothing'],
    ['token2ee Objects 06ffffff', 1, 'token 06ffffff is not in Objects'],
    ['token2ee Objects 70000001', 2, 'is not the token of a type'],
  ])('refuse %s', async (command, status, message) => {
    expect(await run(command)).toMatchObject({ status, stdout: '', stderr: expect.stringContaining(message) });
  });
});
