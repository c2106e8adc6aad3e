import { describe, expect, it } from 'vitest';
import { DEBUGGER_FIXTURES, debuggerOn } from '../../support/debugger.js';
import { hasDotnet } from '../../support/dotnet.js';
import { foreignDump, shopBinaries, shopRuntime } from '../../support/foreign.js';
import { runSos } from '../../support/run-sos.js';

describe.skipIf(!hasDotnet).each(DEBUGGER_FIXTURES)('%s', (name) => {
  const { fixture, run, text, json } = debuggerOn(name);
  const typesOf = async (type: string) => (await json(`methods "${type}"`)).types;

  describe('methods', () => {
    it.each(['NumberStore', 'Watched'])('lists what reflection does for %s, which is not loaded', async (type) => {
      expect((await json(`list cl Debugger!${type}`)).types).toEqual([]);
      expect(await typesOf(type)).toMatchObject(fixture().facts.hierarchies[type]);
    });

    it('gives generic bases their arguments, and names both ends of an override', async () => {
      const [own, named, store] = await typesOf('Debugging.NumberStore');
      expect(named.type).toBe('Debugging.NamedStore<System.Int32>');
      expect(store.type).toBe('Vendor.Store<System.String, System.Collections.Generic.List<System.Int32>>');
      const overriders = store.methods.map((method: any) => [method.name, method.overriddenBy]);
      expect(overriders).toEqual([
        ['Find', named.type],
        ['Put', named.type],
        ['Put', null],
        ['Map', own.type],
        ['Copy', own.type],
        ['Close', null],
        ['.ctor', null],
      ]);
      expect(await text('methods NumberStore')).toContain(
        'public override System.Void Close()  [overrides Debugging.NamedStore<System.Int32>]',
      );
    });

    it('reads a base from the file of an assembly that is not loaded', async () => {
      expect((await typesOf('Watched'))[1]).toMatchObject({ assembly: 'System.ObjectModel', isAssemblyLoaded: false });
    });

    it('follows forwarders, and takes generic names and objects', async () => {
      expect((await typesOf('System.Runtime!System.String'))[0].assembly).toBe('System.Private.CoreLib');
      expect((await typesOf('Store<int, List<string>>'))[0].type).toBe('Vendor.Store<TKey, TValue>');
      expect((await typesOf(fixture().facts.exception))[0].type).toBe('System.FormatException');
    });

    it('refuses a name that fits no type, or several', async () => {
      expect(await run('methods NumberStor')).toMatchObject({
        status: 1,
        stderr: expect.stringContaining('mean NumberStore?'),
      });
      expect(await run('methods Enumerator')).toMatchObject({
        status: 1,
        stderr: expect.stringContaining('Choose one'),
      });
    });
  });

  it('finds methods by wildcards, loaded or not', async () => {
    const { methods } = await json('x debug*!NumberStore.*');
    const reflected = fixture().facts.hierarchies.NumberStore[0].methods;
    expect(methods).toMatchObject(reflected.map(({ token }: any) => ({ token, methodDesc: null, code: null })));
    const { frame } = await json('frame MineOuter');
    expect((await json('x *!MineOut?r')).methods).toMatchObject([
      { methodDesc: frame.methodDesc, code: expect.any(String) },
    ]);
    expect((await run('x Debugger!Nothing*')).status).toBe(1);
    expect((await run('x Nowhere!*')).status).toBe(1);
  });

  it('lists the modules and the domain that dotnet-dump does', async () => {
    const paths = fixture()
      .answer('clrmodules')
      .match(/\/.*\.dll/g);
    const { modules } = await json('list mod');
    expect(modules.map(({ path }: any) => path)).toEqual(paths);
    expect(modules.filter(({ isUserCode }: any) => isUserCode)).toMatchObject([{ name: 'Debugger', hasPdb: true }]);
    const [domain] = (await json('appdomainenum')).domains;
    expect(domain.assemblies.map(({ path }: any) => path)).toEqual(paths);
    expect(await text('appdomainenum')).toMatch(/^AppDomain 1 .*\n +Assembly .*CoreLib\n +Module /);
  });

  it('lists the loaded classes and their functions', async () => {
    expect((await json('list cl Vendor')).types).toMatchObject([{ type: 'Vendor.Library' }]);
    expect((await json('list fu Vendor')).methods).toMatchObject([{ method: 'Vendor.Library.Call(System.Action)' }]);
    expect(await text('list fu Vendor!Library')).toBe(await text('list fu Vendor'));
    expect(await text('list cl')).toContain('System.Private.CoreLib!System.String\n');
  });
});

it.skipIf(!hasDotnet)('reaches System.Object in a Windows heap dump, whose facades cannot be read', async () => {
  const { path } = foreignDump('shop-10.0-win-x64-heap.dmp');
  const { stdout } = await runSos([
    path,
    '--binaries',
    shopBinaries,
    '--binaries',
    shopRuntime('win-x64'),
    '--json',
    'methods Shop!Order',
  ]);
  expect(JSON.parse(stdout).types.map(({ type }: any) => type)).toEqual(['Shop.Order', 'Shop.Entity', 'System.Object']);
});
