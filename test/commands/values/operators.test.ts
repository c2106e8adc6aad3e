import { describe, expect, it } from 'vitest';
import { lazy } from '../../../src/common/memo.js';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { runSos } from '../../support/run-sos.js';

const FLOATS = ['System.Double', 'System.Single'];

function sos(...words: string[]) {
  const { path, binaries } = freshFixture('operators');
  return runSos([path, '--binaries', binaries, ...words]);
}

const frameOfRun = lazy(async () => {
  const { stdout } = await sos('--json', 'where');
  return JSON.parse(stdout).frames.findIndex(({ method }) => method?.includes('Program.Run'));
});

/** Evaluates in the frame of `Run`. */
async function print(expression: string, ...options: string[]) {
  const run = await sos(...options, 'frame', String(await frameOfRun()), ';', 'print', `(${expression})`);
  return { ...run, last: run.stdout.slice(run.stdout.lastIndexOf('\n{')) };
}

describe.skipIf(!hasDotnet)('operators, casts and tuple names', () => {
  it('give the value and the type that C# gave', async () => {
    const wrong = [];
    const expected = Object.entries<any>(freshFixture('operators').facts.expressions);
    const commands = expected.flatMap(([expression]) => [';', 'print', `(${expression})`]);
    const { stdout, stderr } = await sos('--json', 'frame', String(await frameOfRun()), ...commands);
    expect(stderr).toBe('');
    const [, ...nodes] = stdout.split(/^(?=\{)/m).map((each) => JSON.parse(each));
    for (const [at, [expression, { type, value }]] of expected.entries()) {
      const node = nodes[at];
      const shown = node.text ?? node.display.replace(/^'(.)'$/, '$1').replace(/^null$/, '');
      const isSame = FLOATS.includes(type)
        ? Number(shown) === Number(value)
        : shown === (type === 'System.Boolean' ? value.toLowerCase() : value);
      // A comparison's result has no type.
      if (!isSame || (node.type !== type && type !== 'System.Boolean')) wrong.push({ expression, type, value, node });
    }
    expect(wrong).toEqual([]);
  });

  it.each([
    ['i / (i - 7)', 'divides by zero'],
    ['price * ratio', '* cannot be applied to System.Decimal and System.Double'],
    ['huge + i', '+ cannot be applied to System.UInt64 and System.Int32'],
    ['name + dog', 'no code runs'],
    ['(Dog)name', 'name is System.String, and cannot be cast to Dog'],
    ['(Dgo)pet', 'no type is named Dgo'],
    ['(int)1e20', 'out of the range of int'],
    [`Raed${' & access'.repeat(60)}`, 'Access has no member Raed'],
    ['pair.Lable', 'Label'],
  ])('refuse a mistake (%#)', async (expression, message) => {
    expect(await print(expression)).toMatchObject({ status: 1, stderr: expect.stringContaining(message) });
  });

  it('show the elements of a tuple by name, and keep the names of its fields in JSON', async () => {
    expect((await print('pairs')).stdout).toContain('Player = "b"');
    expect(JSON.parse((await print('pair', '--json')).last).fields[0]).toMatchObject({
      name: 'Item1',
      elementName: 'Id',
    });
  });

  it('serve -where and -select', async () => {
    const where = "(access & (Read | Delete)) != 0 && end - start > '1.00:00:00' && pair.Id + 1 == 2";
    const { stdout } = await sos('--json', 'dumpheap', '-where', where, '-select', 'price * 3,(Animal)dog == pet');
    const { value } = freshFixture('operators').facts.expressions['price * 3'];
    expect(JSON.parse(stdout).objects).toMatchObject([{ 'price * 3': value, '(Animal)dog == pet': true }]);
  });
});
