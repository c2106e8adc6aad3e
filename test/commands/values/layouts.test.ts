import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { documentsOf, runLines, textOf } from '../../support/values.js';

const FIXTURES = ['values-layouts@8.0', 'values-layouts@9.0', 'values-layouts', 'values-layouts@11.0'];

describe.skipIf(!hasDotnet).each(FIXTURES)('%s', (fixture) => {
  const facts = () => freshFixture(fixture).facts;
  const printed = async (lines: string[]) =>
    (await documentsOf(fixture, lines)).filter(({ command }) => command === 'print');
  const pairs = (expected: [string, unknown][], found: unknown[]) => found.map((it, at) => [expected[at][0], it]);

  describe('structs that stand for a number or a row of values', () => {
    it('are indexed, counted and compared as in C#', async () => {
      const expected = Object.entries(facts().expressions);
      const values = await printed(expected.map(([text]) => `print Values.Layouts::${text}`));
      expect(pairs(expected, values.map(textOf))).toEqual(expected);
    });

    it('list all their items', async () => {
      const expected = Object.entries(facts().collections);
      const values = await printed(expected.map(([text]) => `print Values.Layouts::${text}`));
      expect(
        pairs(
          expected,
          values.map(({ items }) => items.map(textOf)),
        ),
      ).toEqual(expected);
    });

    it('include the spans of a frame', async () => {
      const { thread, values: spans } = facts().spans;
      const expected = Object.entries(spans);
      const lines = [`setthread -t ${thread}`, 'frame WithSpans', ...expected.map(([text]) => `print ${text}`)];
      expect(pairs(expected, (await printed(lines)).map(textOf))).toEqual(expected);
    });

    it('do not pass off a default ImmutableArray as an empty one', async () => {
      const [unset] = await printed(['print Values.Layouts::Unset']);
      expect(unset.display).toBe('{ array = null }');
    });

    it("show their items in a table of fields, and their indexes in gcroot's hops", async () => {
      const { nested, collections } = facts();
      const [{ types }, { paths }] = await documentsOf(fixture, [
        'statics Values@Default!Values.Layouts',
        `gcroot -nostacks ${nested}`,
      ]);
      const [{ fields }] = await documentsOf(fixture, [`dumpclass ${types[0].methodTable}`]);
      expect(fields.find(({ name }: any) => name === 'Numbers').display).toBe(`[${collections.Numbers.join(', ')}]`);
      expect(paths.map(({ hops }: any) => hops.at(-1).via.name)).toContain('[3][2].Held');
    });
  });

  it('names an array of function pointers', async () => {
    const [functions] = await printed(['print Values.Layouts::Functions']);
    expect(functions.type).toBe(facts().functions);
  });

  describe('a type in several load contexts', () => {
    /** Only the first has a name of its own. */
    const labels = (): string[] => facts().tenants.map(({ id }: any, index: number) => (index === 0 ? 'first' : id));

    it('is refused without a context, with the choices that there are', async () => {
      const { status, stderr } = await runLines(fixture, ['print Values.Tenant::owner']);
      expect(status).toBe(1);
      for (const label of labels().slice(0, 3)) expect(stderr).toContain(`Values@${label}!Values.Tenant`);
    });

    it("is chosen by the context's label, or by the current frame", async () => {
      const values = await printed([
        ...labels().map((label) => `print Values@${label}!Values.Tenant::owner`),
        ...[`setthread -t ${facts().tenantThread}`, 'frame Stay', 'print Values.Tenant::owner'],
      ]);
      const owners = facts().tenants.map(({ owner }: any) => owner);
      expect(values.map(textOf)).toEqual([...owners, owners[0]]);
    });

    it('has its context beside it in each list', async () => {
      const lines = ['dumpheap -stat -type Values.Tenant', 'statics Values.Tenant', 'name2ee Values!Values.Tenant'];
      const [{ statistics }, { types }, { matches }, { modules }] = await documentsOf(fixture, [
        ...lines,
        'clrmodules',
      ]);
      for (const rows of [statistics, types, matches]) {
        const contextOf = (table: string) => rows.find(({ methodTable }: any) => methodTable === table).context;
        expect(facts().tenants.map(({ methodTable }: any) => contextOf(methodTable))).toEqual(labels());
      }
      const copies = modules.filter(({ name }: any) => name === 'Values');
      expect(copies.map(({ context }: any) => context)).toEqual([undefined, ...labels(), 'leaked']);
    });

    it('leads dumpalc to the object of its context', async () => {
      const { tenants, nested } = facts();
      const objects = [nested, 'Values.Layouts::Tenants[4]', ...tenants.map(({ instance }: any) => instance)];
      const [plain, leaked, ...found] = await documentsOf(
        fixture,
        objects.map((object) => `dumpalc ${object}`),
      );
      expect(found.map(({ object }) => object.address)).toEqual(tenants.map(({ context }: any) => context));
      expect(found[1]).toMatchObject({ name: 'twin', isCollectible: false, assemblies: [{ name: 'Values' }] });
      expect(plain).toMatchObject({ context: 'Default', isDefault: true });
      expect(leaked).toMatchObject({ context: 'leaked', isCollectible: true, isUnloading: true });
    });

    it('holds its loader allocator by a hop of that name, also from an array', async () => {
      const [{ groups }] = await documentsOf(fixture, ['gcroot -type System.Reflection.LoaderAllocator -nostacks']);
      expect(groups.map(({ steps }: any) => steps.slice(-2))).toMatchObject([
        [{ type: 'Values.Tenant[]', context: 'leaked' }, { via: { kind: 'loaderAllocator' } }],
      ]);
    });
  });
});
