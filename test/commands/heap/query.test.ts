import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { runSos } from '../../support/run-sos.js';
import { documentsOf, errorsIn, runLines, VALUE_RUNTIMES } from '../../support/values.js';

describe.skipIf(!hasDotnet).each(VALUE_RUNTIMES)('dumpheap -where and -select on %s', (fixture) => {
  const facts = () => freshFixture(fixture).facts;
  const dumpheap = (...words: string[]) => {
    const { path, binaries } = freshFixture(fixture);
    return runSos([path, '--binaries', binaries, 'dumpheap', ...words]);
  };
  const idsOf = ({ objects }: any) => objects.map(({ Id }: any) => Id).sort((a: number, b: number) => a - b);

  it('finds the objects that LINQ finds', async () => {
    const expected = Object.entries<number[]>(facts().queries);
    const quoted = (text: string) => (text.includes('"') ? `'${text}'` : `"${text}"`);
    const results = await documentsOf(
      fixture,
      expected.map(([condition]) => `dumpheap -type Values.Order -where ${quoted(condition)} -select Id`),
    );
    expect(expected.filter(([, ids]) => ids.length > 0 && ids.length < 12)).toHaveLength(32);
    expect(results.map((result, index) => [expected[index][0], idsOf(result)])).toEqual(expected);
  });

  it('selects each value without loss', async () => {
    const { rows } = facts();
    const columns = Object.keys(rows[0]);
    const [result] = await documentsOf(fixture, [`dumpheap -where "Serial > 0" -select "${columns.join(', ')}"`]);
    const textsOf = (object: any) => Object.fromEntries(columns.map((key) => [key, object[key]?.toString() ?? null]));
    expect(result.columns).toEqual(['address', ...columns]);
    expect(result.objects.toSorted((a: any, b: any) => a.Id - b.Id).map(textsOf)).toEqual(rows);
  });

  it('writes text, JSON lines and CSV', async () => {
    const { order } = facts().addresses;
    const inFormat = async (format: string, where = 'Id == 7') =>
      (await dumpheap('-type', 'Order', '-where', where, '-select', 'Id,Buyer.Name,IsPaid', '--format', format)).stdout;
    expect(await inFormat('text')).toBe(
      `Address      Id Buyer.Name  IsPaid\n${order.slice(2)} 7  Zoë "Z", jr true\nTotal 1 objects\n`,
    );
    expect(JSON.parse(await inFormat('jsonl'))).toEqual({
      address: order,
      Id: 7,
      'Buyer.Name': 'Zoë "Z", jr',
      IsPaid: true,
    });
    expect(await inFormat('csv')).toBe(`address,Id,Buyer.Name,IsPaid\n${order},7,"Zoë ""Z"", jr",true\n`);
    expect(await inFormat('csv', 'Id == 77')).toBe('address,Id,Buyer.Name,IsPaid\n');
  });

  it('filters the plain listing, and takes a condition that starts with !', async () => {
    const { stdout } = await dumpheap('-type', 'Order', '-where', "!(Id != 7) && Grade == 'B'", '-short');
    expect(stdout).toBe(`${facts().addresses.order.slice(2)}\n`);
  });

  it('leaves out an object without the field, unless the other side of || decides', async () => {
    const conditions = ['!IsPaid && Id > 10', '!(Serial < 0) && Id > 10', "Serial < 0 || Note == 'line'"];
    const results = await documentsOf(
      fixture,
      conditions.map((text) => `dumpheap -type Values -where "${text}" -select Id`),
    );
    expect(results.map(idsOf)).toEqual([[11], [11], [500]]);
  });

  it('fails, and prints nothing, where a part makes sense for no object', async () => {
    const cases = [
      ['-type Order -where', 'Id > 0 && Totl.Amount > 1', 'Totl', 'no object has a field Totl. Did you mean Total?'],
      [
        '-type Order -where',
        'Id >= 0 || Total.Amont > 1',
        'Amont',
        'Values.Money has no field Amont. Did you mean Amount?',
      ],
      ['-type Order -select', 'Id,Buyer.Nam', 'Nam', 'Values.Customer has no field Nam. Did you mean Name?'],
      ['-type Order -where', 'Status == Payed', 'Payed', 'Values.Status has no member Payed. Did you mean Paid?'],
      ['-type Order -where', "Rating > 'x'", "Rating > 'x'", "System.Int32 cannot be compared with 'x'."],
      ['-where', 'Seriall == 1', 'Seriall', 'no object has a field Seriall. Did you mean Serial?'],
      ['-type Order -where', 'Tag.Size > 1', 'Size', 'no object has a field Size.'],
      ['-type Order -where', 'Id', 'Id', 'this is System.Int32, and not true or false.'],
    ];
    const lines = cases.map(([flags, expression]) => `dumpheap ${flags} "${expression}"`);
    const { status, stdout, stderr } = await runLines(fixture, lines, '--json');
    expect([status, stdout]).toEqual([1, '']);
    expect(errorsIn(stderr)).toEqual(cases.map((each) => each.slice(1)));
  });

  it('refuses -select beside another mode', async () => {
    expect((await runLines(fixture, ['dumpheap -select Id -stat'])).status).toBe(2);
  });
});
